// Runs on the browser's audio thread, and passes the microphone's samples on in frames. Any message ends it.

const FRAME_SAMPLES = 2048;

registerProcessor(
  "frames",
  class extends AudioWorkletProcessor {
    frame = new Float32Array(FRAME_SAMPLES);
    filled = 0;
    isWanted = true;

    constructor() {
      super();
      this.port.onmessage = () => (this.isWanted = false);
    }

    process([[samples = []]]) {
      for (const sample of samples) {
        this.frame[this.filled++] = sample;
        if (this.filled === FRAME_SAMPLES) {
          this.port.postMessage(this.frame);
          this.filled = 0;
        }
      }
      return this.isWanted;
    }
  },
);

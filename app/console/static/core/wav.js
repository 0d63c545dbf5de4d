// The two kinds of WAV file that the console handles itself: what the service renders, and what a sensor has recorded.

const HEADER_BYTES = 44;
const FULL_SCALE = 2 ** 15;
const FLOAT_FORMAT = 3;

// The service's have a plain header and 16 bits.
export async function readWav(blob) {
  const bytes = await blob.arrayBuffer();
  const header = new DataView(bytes);
  const [channelCount, rate] = [header.getUint16(22, true), header.getUint32(24, true)];
  const rows = new Int16Array(bytes, HEADER_BYTES);
  const channels = Array.from({ length: channelCount }, (_, channel) => {
    const samples = new Float32Array(rows.length / channelCount);
    for (let row = 0; row < samples.length; row++) samples[row] = rows[row * channelCount + channel] / FULL_SCALE;
    return samples;
  });
  return { channels, seconds: channels[0].length / rate };
}

// `chunks` are Float32Arrays of whole rows.
export function wavFile(name, chunks, channelCount, rate) {
  const dataBytes = chunks.reduce((sum, chunk) => sum + chunk.byteLength, 0);
  const rowBytes = channelCount * Float32Array.BYTES_PER_ELEMENT;
  const [long, short] = [(...values) => Uint32Array.from(values), (...values) => Uint16Array.from(values)];
  const format = [short(FLOAT_FORMAT, channelCount), long(rate, rate * rowBytes), short(rowBytes, 32)];
  const header = [
    "RIFF",
    long(HEADER_BYTES - 8 + dataBytes),
    "WAVE",
    "fmt ",
    long(16),
    ...format,
    "data",
    long(dataBytes),
  ];
  return new File([...header, ...chunks], name, { type: "audio/wav" });
}

// The views by name, each with what it sees.

import { html } from "../core/ui.js";

const VIEWS = {
  spectrum: "the strength of each frequency",
  cepstrum: "the spectral envelope",
  spectrogram: "power over time, in linear frequency bands",
  log_spectrogram: "power over time, in logarithmic bands",
  foreground: "the spectrogram above the noise floor",
  envelope: "amplitude modulation",
  shape: "the downsampled waveform",
  quantiles: "the distribution of sample values",
  convolution: "random filters on the signal",
  changes: "random filters on its first difference",
  pattern: "random filters on the normalised signal",
  covariance: "how the channels vary together",
  warping: "the waveform, by dynamic time warping",
  centered: "your features, at their relative sizes",
  standardized: "your features, at equal variances",
  ranks: "the ranks of your features",
};

export const ViewName = ({ name }) => html`${name}<small>${VIEWS[name]}</small>`;

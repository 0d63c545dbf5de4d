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
  aligned_spectrum: "frequencies, in the event's own frame",
  aligned_quantiles: "sample values, in the event's own frame",
  aligned_convolution: "random filters, in the event's own frame",
  magnitude_convolution: "random filters, along and across gravity",
  magnitude_pattern: "normalised random filters, along and across gravity",
  magnitude_covariance: "how motion along and across gravity varies together",
  levelled_convolution: "random filters, with the tilt undone",
  levelled_warping: "time warping, with the tilt undone",
  pretrained_1: "a pretrained encoder of sound, first quarter",
  pretrained_2: "a pretrained encoder of sound, second quarter",
  pretrained_3: "a pretrained encoder of sound, third quarter",
  pretrained_4: "a pretrained encoder of sound, last quarter",
  centered: "your features, at their relative sizes",
  standardized: "your features, at equal variances",
  ranks: "the ranks of your features",
};

export const ViewName = ({ name }) => html`${name}<small>${VIEWS[name]}</small>`;

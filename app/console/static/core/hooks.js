// Waiting for things, and listening to keys.

import { useEffect, useLayoutEffect, useRef, useState } from "./ui.js";

// Runs `load` whenever `inputs` change. What was loaded for earlier inputs is never shown for later ones.
export function useLoad(load, inputs) {
  const [attempt, setAttempt] = useState(0);
  const [outcome, setOutcome] = useState(null);
  const asked = [...inputs, attempt];
  useEffect(() => {
    let isWanted = true;
    const settle = (result) => isWanted && setOutcome({ ...result, asked });
    load().then(
      (value) => settle({ value }),
      (error) => settle({ error }),
    );
    return () => (isWanted = false);
  }, asked);
  const isCurrent = outcome?.asked.every((input, at) => input === asked[at]);
  return { ...(isCurrent ? outcome : { isLoading: true }), retry: () => setAttempt(attempt + 1) };
}

// The latest value, for callbacks that are set up once.
export function useLatest(value) {
  const latest = useRef();
  latest.current = value;
  return latest;
}

// `actions` has a function for each key. Keys are left alone where they mean something else.
export function useKeys(actions) {
  const latest = useLatest(actions);
  // A plain effect ends only after the next paint. Until then, a quick key would act on what is no longer shown.
  useLayoutEffect(() => {
    function onKey(event) {
      const action = latest.current[event.key];
      const isModified = event.ctrlKey || event.metaKey || event.altKey || event.repeat;
      const isTyping = event.target.closest("input, select, textarea, dialog");
      const isPressing = [" ", "Enter"].includes(event.key) && event.target.closest("button, a, summary");
      if (!action || isModified || isTyping || isPressing) return;
      event.preventDefault();
      action();
    }
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);
}

// Work that the user starts. It goes on when its page is left, and the frame then shows how it fares.

import { currentPlace } from "./route.js";
import { signal, useLayoutEffect, useRef, useState } from "./ui.js";

// Each has its `owner`, the `place` where it began, its `title`, and either `busy` or an `error` with a `retry`.
export const leftBehind = signal([]);

export const dismiss = (owner) => (leftBehind.value = leftBehind.peek().filter((task) => task.owner !== owner));

function leaveBehind(owner) {
  dismiss(owner);
  if (owner.state.title) leftBehind.value = [...leftBehind.peek(), { owner, place: owner.place, ...owner.state }];
}

// `busy` says what is under way, and `retry` runs the last one again.
export function useTask() {
  const [state, setState] = useState({});
  const { current: owner } = useRef({ state });
  useLayoutEffect(
    () => () => {
      owner.hasLeft = true;
      if (owner.state.busy) leaveBehind(owner);
    },
    [],
  );
  function report(latest) {
    owner.state = latest;
    if (owner.hasLeft) leaveBehind(owner);
    else setState(latest);
  }
  async function run(title, work) {
    if (!owner.hasLeft) owner.place = currentPlace();
    report({ title, busy: title });
    try {
      await work();
      report({});
    } catch (error) {
      report({ title, error, retry: () => run(title, work) });
    }
  }
  // What an earlier run brought must not pass for the outcome of one that is under way or has failed.
  return { ...state, isSettled: !state.title, run };
}

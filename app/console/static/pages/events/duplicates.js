// Which of the events with the same values to remove.

// A label must be this much less suspect than its rival to count as the likelier one.
const CLEAR_LEAD = 0.2;

// Two marks of the same time say that both things happened.
const areOneMoment = (one, other) => one.origin && JSON.stringify(one.origin) === JSON.stringify(other.origin);

// Gives the `copies` to remove, and the number of sets that are `undecided` between their labels.
// `labelOf` gives an event's label with the changes that are not applied yet, and null if it is to be removed.
export function duplicatesToRemove(events, labelOf) {
  const remaining = events.filter((event) => labelOf(event) !== null);
  const sets = Map.groupBy(remaining, (event) => event.duplicate_of ?? event.index);
  // A label that the user has just given is beyond suspicion.
  const doubtOf = (event) => (labelOf(event) === event.label ? event.suspicion : -1);
  const found = { copies: [], undecided: 0 };
  for (const set of sets.values()) {
    const firstOfLabel = (event) => set.find((other) => labelOf(other) === labelOf(event));
    const firsts = set.filter((event) => event === firstOfLabel(event));
    const [likeliest, ...others] = firsts.toSorted((one, other) => doubtOf(one) - doubtOf(other));
    const rivals = others.filter((event) => !areOneMoment(event, likeliest));
    const beaten = rivals.filter((event) => doubtOf(event) - doubtOf(likeliest) >= CLEAR_LEAD);
    found.copies.push(...set.filter((event) => !firsts.includes(event)), ...beaten);
    if (beaten.length < rivals.length) found.undecided++;
  }
  return found;
}

// Distances between binary descriptors of 32 bytes.

/** Writes three i32 for each query: its nearest candidate, that distance, and the distance of the second nearest. */
export function nearestTwo(queries: usize, queryCount: i32, candidates: usize, candidateCount: i32, out: usize): void {
  for (let query = 0; query < queryCount; query++, queries += 32, out += 12) {
    const a = load<u64>(queries);
    const b = load<u64>(queries, 8);
    const c = load<u64>(queries, 16);
    const d = load<u64>(queries, 24);
    let nearest = -1;
    let best = 257;
    let second = 257;
    for (let index = 0, at = candidates; index < candidateCount; index++, at += 32) {
      const distance = i32(popcnt(a ^ load<u64>(at)) + popcnt(b ^ load<u64>(at, 8)) + popcnt(c ^ load<u64>(at, 16)) + popcnt(d ^ load<u64>(at, 24)));
      if (distance >= second) continue;
      second = max(best, distance);
      if (distance >= best) continue;
      best = distance;
      nearest = index;
    }
    store<i32>(out, nearest);
    store<i32>(out, best, 4);
    store<i32>(out, second, 8);
  }
}

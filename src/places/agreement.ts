import { type KeyframeKey, robotOf } from "../base/keyframe-key.js";

/** Hits of keyframes up to this many apart can agree. */
const WINDOW = 10;
/** The other robot may make this many keyframes for each of ours, in either direction, plus the slack. */
const PACE = 2;
const SLACK = 4;
/** It bounds what answers can make a robot keep. */
const MOST_HITS_PER_PLACE = 12;

/** Agreement along a sequence: true matches come in runs, and false ones scatter. */
export class Agreement {
  readonly #hits = new Map<KeyframeKey, KeyframeKey[]>();

  /** False if the hit is not new, or one too many. */
  add(own: KeyframeKey, other: KeyframeKey): boolean {
    const hits = this.#hits.get(own) ?? [];
    if (hits.length >= MOST_HITS_PER_PLACE || hits.includes(other)) return false;
    this.#hits.set(own, [...hits, other]);
    return true;
  }

  /** How many keyframes around `own` have pointed to the stretch of `other`. Answers come in any order. */
  support(own: KeyframeKey, other: KeyframeKey): number {
    let support = 0;
    for (let step = -WINDOW; step <= WINDOW; step++) {
      const agrees = (hit: KeyframeKey): boolean =>
        robotOf(hit) === robotOf(other) && Math.abs(hit - other) <= PACE * Math.abs(step) + SLACK;
      if (step !== 0 && this.#hits.get(own + step)?.some(agrees)) support++;
    }
    return support;
  }
}

import { diagonal, propagate } from "../geometry/dense.js";
import { type Block, Ekf, type Term, vectorBlock } from "../geometry/ekf.js";
import { PlanarPose, type UncertainPlanarPose } from "../geometry/planar.js";
import { wrapAngle } from "../geometry/rotation.js";
import { type Sighting, sightedPoint } from "../geometry/sighting.js";
import { type BeaconMap, shapeCovariance } from "./match.js";
import { carry, type Point, scaledStep, sight } from "./models.js";

/** Cheap wheels: random walks after one metre or one radian, and how wrong their factors and their veer may be. */
const WHEELS = { alongM: 0.06, acrossM: 0.02, veerRad: 0.1, turnRad: 0.16, factor: 0.03 };
/** 99.9 % of true sightings lie below this χ². */
const GATE = 13.8;
/** Sightings from one spot share their error, so a landmark is used again only after this much motion, in m plus rad. */
const MIN_MOTION = 0.05;
/** The filter keeps a past pose after each stretch of this much motion, and so smooths the whole path. */
const KEEP_EVERY = 0.4;
const MAX_KEPT_POSES = 60;
const SETTLED_TRIES = 5;
export const MAX_BEACONS: number = 40;
/** A landmark whose sightings mostly fail was made from a false one. */
const DOUBT = { failures: 4, share: 0.5 };

interface Beacon {
  readonly block: Block<Point>;
  seenAt: number;
  tries: number;
  failures: number;
}

/** A pose that later sightings go on correcting. */
export type Waypoint = () => PlanarPose;

/** One local EKF map of numbered landmarks, in the frame where the robot began it (Vidal-Calleja et al., 2.2). */
export class BeaconSubmap {
  readonly #filter = new Ekf();
  readonly #robot = this.#filter.add(planarBlock(PlanarPose.IDENTITY), new Float64Array(9));
  readonly #factors = this.#filter.add(vectorBlock([1, 1, 0]), diagonal([1, 1, 1].fill(WHEELS.factor ** 2)));
  readonly #beacons = new Map<number, Beacon>();
  readonly #kept: { block: Block<PlanarPose>; motion: number }[] = [];
  /** By the wheels, since the last kept pose. */
  #sinceKept = PlanarPose.IDENTITY;
  #motion = 0;

  constructor() {
    this.#keep();
  }

  get pose(): UncertainPlanarPose {
    return { pose: this.#robot.value, covariance: this.#filter.covariance(this.#robot) };
  }

  /** It prefers to end in sight of landmarks, so that a blind stretch is held at both its ends. */
  get isFull(): boolean {
    const inSight = [...this.#beacons.values()].filter(
      ({ seenAt, tries }) => tries > SETTLED_TRIES && this.#motion - seenAt < MIN_MOTION,
    );
    return this.#kept.length >= (inSight.length >= 3 ? 1 : 2) * MAX_KEPT_POSES || this.#beacons.size >= MAX_BEACONS;
  }

  move(wheels: PlanarPose): void {
    const [distanceM, turnRad] = [wheels.distance, Math.abs(wheels.yaw)];
    if (distanceM + turnRad === 0) return;
    const { step, byFactors } = scaledStep(wheels, this.#factors.value);
    const noise = diagonal([
      WHEELS.alongM ** 2 * distanceM,
      WHEELS.acrossM ** 2 * (distanceM + turnRad),
      WHEELS.veerRad ** 2 * distanceM + WHEELS.turnRad ** 2 * turnRad,
    ]);
    const terms: Term[] = [
      [this.#robot, step.inverse().adjoint()],
      [this.#factors, byFactors],
    ];
    this.#filter.predict([{ block: this.#robot, terms, noise }]);
    this.#robot.value = this.#robot.value.compose(step);
    this.#sinceKept = this.#sinceKept.compose(step);
    this.#motion += distanceM + turnRad;
    if (this.#motion - this.#kept[this.#kept.length - 1].motion >= KEEP_EVERY) this.#keep();
  }

  /** False if the sighting contradicts the map. */
  see(number: number, sighting: Sighting): boolean {
    const beacon = this.#beacons.get(number);
    if (!beacon && this.#beacons.size < MAX_BEACONS) this.#add(number, sighting);
    if (!beacon || this.#motion - beacon.seenAt < MIN_MOTION) return true;
    const { expected, byPose, byPoint } = sight(this.#robot.value, beacon.block.value);
    const measurement = {
      innovation: [
        sighting.rangeM * Math.cos(sighting.elevationRad) - expected[0],
        wrapAngle(sighting.bearingRad - expected[1]),
      ],
      terms: [
        [this.#robot, byPose],
        [beacon.block, byPoint],
      ] satisfies Term[],
      noise: diagonal([sighting.rangeSigmaM ** 2, sighting.bearingSigmaRad ** 2]),
    };
    const [isUsed] = this.#filter.update([measurement], { gate: GATE });
    beacon.seenAt = this.#motion;
    beacon.tries++;
    if (!isUsed && ++beacon.failures >= DOUBT.failures && beacon.failures > DOUBT.share * beacon.tries) {
      this.#filter.remove([beacon.block]);
      this.#beacons.delete(number);
    }
    return isUsed;
  }

  /** Where the robot is now. */
  waypoint(): Waypoint {
    const [{ block }, offset] = [this.#kept[this.#kept.length - 1], this.#sinceKept];
    return () => block.value.compose(offset);
  }

  /** The landmarks that have been seen more than once. */
  map(): BeaconMap {
    const beacons = [...this.#beacons].filter(([, { tries, failures }]) => tries > failures);
    const terms = beacons.map(([, { block }], i): Term => {
      const selection = new Float64Array(4 * beacons.length);
      selection.set([1, 0, 0, 1], 4 * i);
      return [block, selection];
    });
    const uses = beacons.map(([, { tries, failures }]) => tries - failures);
    const points = beacons.map(([, { block }]) => block.value);
    return {
      numbers: beacons.map(([number]) => number),
      points,
      covariance:
        terms.length > 0 ? shapeCovariance(points, uses, this.#filter.covarianceOf(terms)) : new Float64Array(0),
    };
  }

  #keep(): void {
    const block = this.#filter.add(planarBlock(this.#robot.value), new Float64Array(9), [
      [this.#robot, diagonal([1, 1, 1])],
    ]);
    this.#kept.push({ block, motion: this.#motion });
    this.#sinceKept = PlanarPose.IDENTITY;
  }

  #add(number: number, sighting: Sighting): void {
    const { point: local, covariance: c } = sightedPoint(sighting);
    const { point, byPose, byLocal } = carry(this.#robot.value, local);
    const block = this.#filter.add(vectorBlock(point), propagate(byLocal, [c[0], c[1], c[3], c[4]]), [
      [this.#robot, byPose],
    ]);
    this.#beacons.set(number, { block, seenAt: this.#motion, tries: 0, failures: 0 });
  }
}

function planarBlock(value: PlanarPose): Block<PlanarPose> {
  return {
    value,
    size: 3,
    correct(delta, offset): void {
      this.value = this.value.compose(PlanarPose.fromVector(delta, offset));
    },
  };
}

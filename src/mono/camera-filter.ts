import { clamp } from "../base/statistics.js";
import { type PinholeCamera, project } from "../geometry/camera.js";
import { diagonal, multiply, propagate } from "../geometry/dense.js";
import { type Block, Ekf, type Measurement, poseBlock, type Transition, vectorBlock } from "../geometry/ekf.js";
import { Pose } from "../geometry/pose.js";
import { pointByPose, type UncertainPoint } from "../geometry/uncertain-point.js";
import { isotropicCovariance, type UncertainPose } from "../geometry/uncertain-pose.js";
import { add, scale, type Vec3, vec3At } from "../geometry/vector.js";
import { cameraMotion } from "../geometry/wheel-motion.js";
import type { Pixel } from "../vision/patch.js";
import type { Ellipse } from "../vision/patch-search.js";
import type { MonoParameters } from "./parameters.js";
import { type Bearing, cartesian, correctedGain, inverseDepth, type PointModel } from "./point-models.js";

export type Point = Block<readonly number[]>;

export interface Sighting {
  readonly point: Point;
  readonly pixel: Pixel;
}

/** χ² with two degrees of freedom, at 99 %. */
const GATE = 9.21;
const MOUNT_COVARIANCE = isotropicCovariance(0.5, 0.05);
const VEER_SIGMA_RAD_PER_M = 0.005;
/** While its depth is less sure than this share, a Cartesian point's projection is far from linear. */
const LINEAR_DEPTH_SHARE = 0.1;
const EXACT = new Float64Array(36);
const IDENTITY6 = diagonal([1, 1, 1, 1, 1, 1]);

/**
 * The low-level EKF (section II). It holds the points in the frame of the present camera, and that camera in the
 * frame of the last node, so it can gain no false certainty about a heading that nothing measures.
 * It also learns how the camera is mounted, and how the odometry veers.
 */
export class CameraFilter {
  readonly #camera: PinholeCamera;
  readonly #options: MonoParameters;
  readonly #model: PointModel;
  readonly #ekf = new Ekf();
  readonly #nodeFromCamera = this.#ekf.add(poseBlock(Pose.IDENTITY), EXACT);
  readonly #veer = this.#ekf.add(vectorBlock([0]), [VEER_SIGMA_RAD_PER_M ** 2]);
  readonly #baseFromCamera: Block<Pose>;
  readonly #points = new Set<Point>();

  constructor(camera: PinholeCamera, baseFromCamera: Pose, options: MonoParameters) {
    this.#camera = camera;
    this.#options = options;
    this.#model = options.pointModel === "cartesian" ? cartesian : inverseDepth;
    this.#baseFromCamera = this.#ekf.add(poseBlock(baseFromCamera), MOUNT_COVARIANCE);
  }

  get nodeFromCamera(): Pose {
    return this.#nodeFromCamera.value;
  }

  /** Makes the present camera the node, and returns its pose in the node before. */
  startNode(): UncertainPose {
    const edge = { pose: this.nodeFromCamera, covariance: this.#ekf.covariance(this.#nodeFromCamera) };
    this.#ekf.predict([{ block: this.#nodeFromCamera, terms: [] }]);
    this.#nodeFromCamera.value = Pose.IDENTITY;
    return edge;
  }

  addPoint(pixel: Pixel): Point {
    const { pixelSigma, nearestM } = this.#options;
    const { value, covariance } = this.#model.initial(this.#bearingOf(pixel), pixelSigma / this.#camera.fx, nearestM);
    const point = this.#ekf.add(vectorBlock(value), covariance);
    this.#points.add(point);
    return point;
  }

  removePoints(points: readonly Point[]): void {
    for (const point of points) this.#points.delete(point);
    this.#ekf.remove(points);
  }

  /** Whether the point will still be in front of the camera after this step of the base. */
  survives(step: Pose): (point: Point) => boolean {
    const { motion } = cameraMotion(step, this.#baseFromCamera.value, this.#veer.value[0]);
    return (point) => this.#model.moved(vec3At(point.value), motion) !== undefined;
  }

  /** Every point must survive the step. */
  predict(step: UncertainPose): void {
    const { motion, byStep, byMount, byVeer } = cameraMotion(
      step.pose,
      this.#baseFromCamera.value,
      this.#veer.value[0],
    );
    const moving = this.#ekf.add(poseBlock(motion), propagate(byStep, step.covariance), [
      [this.#baseFromCamera, byMount],
      [this.#veer, byVeer],
    ]);
    const pose = this.#nodeFromCamera;
    const transitions: Transition[] = [
      {
        block: pose,
        terms: [
          [pose, motion.inverse().adjoint()],
          [moving, IDENTITY6],
        ],
      },
    ];
    pose.value = pose.value.compose(motion);
    for (const point of this.#points) {
      const moved = this.#model.moved(vec3At(point.value), motion);
      if (!moved) throw new Error("a point has passed the camera");
      point.value = moved.value;
      transitions.push({
        block: point,
        terms: [
          [point, moved.byPoint],
          [moving, moved.byMotion],
        ],
      });
    }
    this.#ekf.predict(transitions);
    this.#ekf.remove([moving]);
  }

  /** Where in the image the point can be. */
  ellipseOf(point: Point): Ellipse {
    const { bearing, jacobian } = this.#model.seen(vec3At(point.value));
    const { fx, fy } = this.#camera;
    const covariance = propagate(multiply([fx, 0, 0, fy], jacobian, 2), this.#ekf.covariance(point));
    const shape = covariance.map((entry, i) => GATE * (entry + (i % 3 === 0 ? this.#options.pixelSigma ** 2 : 0)));
    const ellipse = { centre: project(this.#camera, [...bearing, 1]), shape };
    return this.#isLinear(point) ? ellipse : this.#stretchOverRay(point, ellipse);
  }

  /** Returns the sightings that agree with each other, which were used. */
  update(sightings: readonly Sighting[]): Set<Sighting> {
    const linear = sightings.filter(({ point }) => this.#isLinear(point));
    const verdicts = this.#ekf.update(
      linear.map((sighting) => this.#measure(sighting)),
      { gate: GATE },
    );
    const used = new Set(linear.filter((_, i) => verdicts[i]));
    for (const sighting of sightings.filter((other) => !linear.includes(other))) {
      const { point, pixel } = sighting;
      const [isUsed] = this.#ekf.update([this.#measure(sighting)], {
        gainFactor: (changeOf) => correctedGain(vec3At(point.value), changeOf(point), this.#bearingOf(pixel)),
      });
      if (isUsed) used.add(sighting);
    }
    return used;
  }

  depthOf(point: Point): number {
    return this.#model.position(vec3At(point.value))?.point[2] ?? Number.POSITIVE_INFINITY;
  }

  /** In the frame of the node. */
  positionOf(point: Point): UncertainPoint | undefined {
    const found = this.#model.position(vec3At(point.value));
    if (!found) return undefined;
    const pose = this.nodeFromCamera;
    const covariance = this.#ekf.covarianceOf([
      [point, multiply(pose.rotation, found.jacobian, 3)],
      [this.#nodeFromCamera, pointByPose(pose, found.point)],
    ]);
    return { position: pose.apply(found.point), covariance };
  }

  #measure({ point, pixel }: Sighting): Measurement {
    const { bearing, jacobian } = this.#model.seen(vec3At(point.value));
    const [a, b] = this.#bearingOf(pixel);
    const [sigma, { fx, fy }] = [this.#options.pixelSigma, this.#camera];
    const noise = [(sigma / fx) ** 2, 0, 0, (sigma / fy) ** 2];
    return { innovation: [a - bearing[0], b - bearing[1]], terms: [[point, jacobian]], noise };
  }

  #isLinear(point: Point): boolean {
    return this.#model !== cartesian || Math.sqrt(this.#ekf.covariance(point)[8]) < LINEAR_DEPTH_SHARE * point.value[2];
  }

  /** A long ellipsoid's near end projects far outside its linearized ellipse, so both ends are projected exactly. */
  #stretchOverRay(point: Point, { shape }: Ellipse): Ellipse {
    const [centre, covariance] = [vec3At(point.value), this.#ekf.covariance(point)];
    const axis: Vec3 = scale(vec3At(covariance, 6), 1 / covariance[8]);
    const reachM = Math.sqrt(GATE * covariance[8]);
    const [near, far] = [-clamp(centre[2] - this.#options.nearestM, 0, reachM), reachM].map((depthM) =>
      project(this.#camera, add(centre, scale(axis, depthM))),
    );
    const [u, v] = [(far[0] - near[0]) / 2, (far[1] - near[1]) / 2];
    return {
      centre: [near[0] + u, near[1] + v],
      shape: [u * u, u * v, u * v, v * v].map((entry, i) => entry + shape[i]),
    };
  }

  #bearingOf([u, v]: Pixel): Bearing {
    return [(u - this.#camera.cx) / this.#camera.fx, (v - this.#camera.cy) / this.#camera.fy];
  }
}

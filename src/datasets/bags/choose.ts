/** Which of a bag's topics belong to which robot, and which of them to use. */
import { InputError } from "../../base/input-error.js";
import type { SensorKind } from "../../base/sensor-kind.js";
import { compareNatural } from "../files.js";
import { rightNamesOf } from "../sides.js";
import type { SourceOptions } from "../source.js";
import type { BagTopic } from "./bag.js";

const NOT_A_VIEW = /depth|disparity|theora|mask|thermal/i;
const ROBOT_NAME = /^(\w*robot|uav|ugv|auv|agent|drone|rover|vehicle|tb3?|r)[_-]?\d+$/i;
/** Namespaces that tell one robot's sensors apart. */
const SENSOR_NAME =
  /stereo|cam|wide|narrow|front|forward|rear|back|left|right|top|bottom|head|arm|colou?r|gr[ae]y|rgb|infra|zed|oak|realsense|^[dt]\d{3}|sensor|laser|lidar|scan|base|tilt/i;
/** A robot must never hear where it truly is. */
const TRUTH = /truth|(^|[/_])gt($|[/_])|mocap|vicon|optitrack|groundtruth|p3d/i;

export interface Choice {
  readonly sensor: SensorKind;
  /** The left images, or the scans. */
  readonly main: BagTopic;
  readonly right?: BagTopic;
  /** What else could have been `main`. */
  readonly others: readonly BagTopic[];
}

export function ofType(topics: readonly BagTopic[], type: string): BagTopic[] {
  return topics.filter((topic) => topic.type.endsWith(`/msg/${type}`));
}

function imagesIn(topics: readonly BagTopic[]): BagTopic[] {
  return [...ofType(topics, "Image"), ...ofType(topics, "CompressedImage")];
}

export function listTopics(topics: readonly BagTopic[]): string {
  const shown = topics.slice(0, 30).map(({ name, type }) => `${name} (${type.split("/").at(-1)})`);
  return topics.length === 0 ? "no messages" : shown.join(", ") + (topics.length > shown.length ? ", …" : "");
}

function namespaceOf({ name }: BagTopic): string {
  const parts = name.split("/").slice(1, -1);
  return parts
    .slice(
      0,
      Math.max(
        0,
        parts.findIndex((part) => ROBOT_NAME.test(part)),
      ) + 1,
    )
    .join("/");
}

/** The topics of each robot. Namespaces are robots if they are named so, or hold the same sensor topics. */
export function robotsIn(topics: readonly BagTopic[], options: SourceOptions): BagTopic[][] {
  const sensors = [...imagesIn(topics), ...ofType(topics, "LaserScan")];
  const local = (topic: BagTopic): string => topic.name.slice(namespaceOf(topic).length + 1);
  const isRobot = (topic: BagTopic): boolean => {
    const namespace = namespaceOf(topic);
    if (ROBOT_NAME.test(namespace.split("/").at(-1) ?? "")) return true;
    const isTwin = (other: BagTopic): boolean => namespaceOf(other) !== namespace && local(other) === local(topic);
    return namespace !== "" && !SENSOR_NAME.test(namespace) && sensors.some(isTwin);
  };
  const namespaces = [...new Set(sensors.filter(isRobot).map(namespaceOf))].sort(compareNatural);
  const robots = namespaces
    .map((namespace) =>
      topics.filter((topic) => namespaceOf(topic) === namespace || /^\/tf(_static)?$/.test(topic.name)),
    )
    .filter((own) => options.left === undefined || named(own, options.left) !== undefined);
  return namespaces.length > 1 && robots.length > 0 ? robots : [[...topics]];
}

/** `name` is a whole topic, or its end below a robot's namespace. It may leave out `/compressed`. */
function named(topics: readonly BagTopic[], name: string): BagTopic | undefined {
  const ends = [name, `${name}/compressed`].map((one) => one.replace(/^\/*/, "/"));
  const images = imagesIn(topics);
  const whole = images.find((topic) => ends.includes(topic.name));
  return whole ?? images.find((topic) => ends.includes(topic.name.slice(namespaceOf(topic).length + 1)));
}

/** Stereo if there is a pair, else a laser if there are scans, else one camera; unless the user says otherwise. */
export function chooseSensor(
  topics: readonly BagTopic[],
  asked: SensorKind | undefined,
  options: SourceOptions,
  file: string,
): Choice {
  const fault = (problem: string): InputError =>
    new InputError(`${problem}. The bag has ${listTopics(topics)}`, { file });
  const [left, right] = (["left", "right"] as const).map((side) => {
    const name = options[side];
    if (name === undefined) return undefined;
    const topic = named(topics, name);
    if (!topic) throw fault(`--${side} ${name} is not an image topic`);
    return topic;
  });
  if (left && left === right) throw fault("--left and --right name the same topic");
  const views = left
    ? [left]
    : bestFirst(
        imagesIn(topics).filter(({ name }) => !NOT_A_VIEW.test(name)),
        topics,
        options,
      );
  const partnerOf = (view: BagTopic): BagTopic | undefined =>
    left && right
      ? right
      : (right ? [right] : imagesIn(topics)).find(({ name }) => rightNamesOf(view.name).includes(name));
  const [paired, scans] = [views.filter(partnerOf), plainestFirst(ofType(topics, "LaserScan"))];
  const namesRight = right !== undefined || views.some(({ name }) => /left|right/i.test(name));
  const sensor =
    asked ?? (paired.length > 0 ? "stereo" : scans.length > 0 && !left ? "laser" : namesRight ? "stereo" : "mono");
  if (sensor === "sightings")
    throw fault("a robot with the sensor `sightings` cannot be read from a bag; play the bag on ROS 2");
  const [main, ...others] = sensor === "stereo" ? paired : sensor === "laser" ? scans : views;
  if (main) return { sensor, main, others, right: sensor === "stereo" ? partnerOf(main) : undefined };
  if (sensor !== "stereo")
    throw fault(`found no ${sensor === "laser" ? "scans" : asked ? "images" : "images or scans"}`);
  throw fault(
    "found no pair of left and right images: name them with --left and --right, or pass --set team.sensors=mono",
  );
}

/** A calibrated camera comes first; then a wide, grey, left and uncompressed one. */
function bestFirst(views: BagTopic[], topics: readonly BagTopic[], { calibration }: SourceOptions): BagTopic[] {
  const drawbacks = (view: BagTopic): string =>
    [
      calibration === undefined && !infoOf(view, topics),
      /narrow|forearm|gripper|rear|back/i.test(view.name),
      /colou?r|rgb/i.test(view.name),
      /right/i.test(view.name),
      view.type.endsWith("CompressedImage"),
      // A calibration file describes raw images; otherwise rectified ones save work.
      isRectifiedTopic(view) === (calibration !== undefined),
    ]
      .map(Number)
      .join("");
  return views.toSorted(
    (a, b) => compareNatural(drawbacks(a), drawbacks(b)) || b.count - a.count || compareNatural(a.name, b.name),
  );
}

/** kitti2bag calls KITTI's rectified images `image_raw`. */
export function isRectifiedTopic({ name }: BagTopic): boolean {
  return /(?<![a-z])rect(ified)?(?![a-z])|\/kitti\/camera_(gray|color)_/i.test(name);
}

/** The `CameraInfo` topic nearest above an image topic, or else the one beside it that shares most of its name. */
export function infoOf(image: BagTopic, topics: readonly BagTopic[]): BagTopic | undefined {
  const words = (name: string): string[] => name.split(/[/_]/).filter((word) => !/^(camera|cam|info|)$/.test(word));
  const fits = ofType(topics, "CameraInfo").filter(({ name }) =>
    words(name).every((word) => words(image.name).includes(word)),
  );
  const depth = ({ name }: BagTopic): number =>
    words(name).length + (image.name.startsWith(name.replace(/[^/]*$/, "")) ? name.length : 0);
  return fits.sort((a, b) => depth(b) - depth(a))[0];
}

/** Of several topics of one type, the one with the usual name: `/odom` before `/camera/odom/sample`. */
export function plainestFirst(topics: BagTopic[]): BagTopic[] {
  const oddness = ({ name }: BagTopic): number =>
    name.length + (/\/(odom|odom_in|scan|base_scan|fix)$/.test(name) ? 0 : 1000);
  return topics.filter(({ name }) => !TRUTH.test(name)).sort((a, b) => oddness(a) - oddness(b));
}

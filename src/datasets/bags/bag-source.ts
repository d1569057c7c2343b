import { dirname } from "node:path";
import { InputError, messageOf } from "../../base/input-error.js";
import { SENSOR_KINDS } from "../../base/sensor-kind.js";
import { compareNs } from "../../base/time.js";
import type { Stamped, Topic } from "../../bus/port.js";
import { sensorTopics } from "../../bus/topics.js";
import type { CameraInfoMsg, CompressedImageMsg, ImageMsg } from "../../generated/messages.js";
import { imageShape } from "../../vision/decode.js";
import { rectifiedCalibration } from "../../vision/rectify-lens.js";
import { cameraInfoMessages } from "../calibration/camera-info.js";
import { readCalibration } from "../calibration/read.js";
import { isFolder, listFolder } from "../files.js";
import type { NumberedFrame } from "../recording.js";
import { ALL_TIME, type Source, type SourceOptions, type Span } from "../source.js";
import type { Bag, BagTopic } from "./bag.js";
import {
  type Choice,
  chooseSensor,
  infoOf,
  isRectifiedTopic,
  listTopics,
  ofType,
  plainestFirst,
  robotsIn,
} from "./choose.js";
import { decodeBagMessage } from "./definitions.js";
import { headerStampNs, restamped } from "./restamp.js";

/** The MCAP metadata in which `covey split` notes the sensor, and what it added to the stamps. */
export const SPLIT_NOTE = "covey_split_v1";
/** How far before a part's start its cameras' last calibration is looked for. */
const INFO_LOOKBACK_NS = 5_000_000_000n;

/** From a bag's topic to the sensor topic that it feeds. */
type Routes = Map<BagTopic, Topic<unknown>>;
type Play = (routes: Routes, span: Span) => AsyncIterable<Stamped>;

/** One source for each robot in a bag. */
export async function bagSources(bag: Bag, path: string, options: SourceOptions): Promise<Source[]> {
  const topics = [...bag.topics.values()].filter(
    ({ count, encoding }) => count > 0 && ["ros1", "cdr"].includes(encoding),
  );
  const noted = SENSOR_KINDS.find((kind) => kind === bag.metadata.get(SPLIT_NOTE)?.get("sensor"));
  const sources: Source[] = [];
  for (const [robot, own] of robotsIn(topics, options).entries()) {
    const choice = chooseSensor(own, options.sensorOf(robot) ?? noted, options, path);
    sources.push(await robotSource(bag, path, own, choice, options));
  }
  if (sources.length === 1) return sources;
  const [startNs] = sources.map(({ frameTimesNs }) => frameTimesNs[0]).sort(compareNs);
  return sources.map((source, robot) => ({ ...source, name: `${path}, robot ${robot}`, startNs }));
}

async function robotSource(
  bag: Bag,
  path: string,
  topics: BagTopic[],
  choice: Choice,
  options: SourceOptions,
): Promise<Source> {
  const { sensor, main, right, others } = choice;
  const frames = frameRoutes(choice);
  if (others.length > 0) {
    const [used, unused] = [[...frames.keys()], others].map((some) => some.map(({ name }) => name));
    const remedy = sensor === "laser" ? "" : "; --left and --right choose another camera";
    options.warn(`${path}: using ${used.join(" and ")}, not ${unused.join(" or ")}${remedy}`);
  }
  const infos: Routes = new Map();
  for (const [image, topic] of sensor === "laser"
    ? []
    : ([
        [main, sensorTopics.leftInfo],
        [right, sensorTopics.rightInfo],
      ] as const)) {
    const info = image && infoOf(image, topics);
    if (info) infos.set(info, topic);
  }
  const lacksInfo = sensor !== "laser" && infos.size < frames.size;
  const file =
    sensor === "laser"
      ? undefined
      : (options.calibration ?? (lacksInfo ? calibrationBeside(path, topics, main) : undefined));
  if (file !== undefined) infos.clear();
  const play = player(bag, path, isRectifiedTopic(main) && options.parameters.input.images === "auto");
  const mainRoute: Routes = new Map([...frames].slice(0, 1));
  const fromFile =
    file === undefined ? undefined : await calibrationFor(play(mainRoute, ALL_TIME), file, choice, options);
  const extras = otherRoutes(topics);
  const fixed: Routes = new Map([...extras].filter(([, topic]) => topic === sensorTopics.tfStatic));
  const stream: Routes = new Map([...frames, ...infos, ...extras].filter(([topic]) => !fixed.has(topic)));
  const frameTimesNs = main.timesNs.toSorted(compareNs);
  const used = [...stream, ...fixed].map(([{ name, count }, topic]) => `${topic.name}: ${name}, ${count} messages`);
  const unused = topics.filter((topic) => !stream.has(topic) && !fixed.has(topic));
  return {
    name: path,
    sensor,
    frameTimesNs,
    details: [
      ...used,
      ...(file ? [`calibration: ${file}`] : []),
      ...(unused.length > 0 ? [`not used: ${listTopics(unused)}`] : []),
    ],
    numberedFrames: () => numbered(play(mainRoute, ALL_TIME)),
    async *messages(span) {
      const stampNs = frameTimesNs.find((timeNs) => timeNs >= span.fromNs) ?? span.fromNs;
      for await (const stamped of play(fixed, ALL_TIME)) yield { ...stamped, stampNs };
      yield* fromFile?.(stampNs) ?? [];
      for (const route of infos)
        yield* (await nearestInfo(play, new Map([route]), stampNs)).map((info) => ({ ...info, stampNs }));
      yield* play(stream, span);
    },
  };
}

function frameRoutes({ sensor, main, right }: Choice): Routes {
  if (sensor === "laser") return new Map([[main, sensorTopics.scan]]);
  const route = (topic: BagTopic, side: "left" | "right"): [BagTopic, Topic<unknown>] => [
    topic,
    sensorTopics[`${side}${topic.type.endsWith("CompressedImage") ? "Compressed" : "Image"}`],
  ];
  return new Map([route(main, "left"), ...(right ? [route(right, "right")] : [])]);
}

function otherRoutes(topics: BagTopic[]): Routes {
  const single = [sensorTopics.odometry, sensorTopics.fix, sensorTopics.sighting].flatMap((topic) =>
    plainestFirst(topics.filter(({ type }) => type === topic.type.name))
      .slice(0, 1)
      .map((found): [BagTopic, Topic<unknown>] => [found, topic]),
  );
  const transforms = ofType(topics, "TFMessage")
    .filter(({ name }) => /\/tf(_static)?$/.test(name))
    .map((found): [BagTopic, Topic<unknown>] => [
      found,
      found.name.endsWith("static") ? sensorTopics.tfStatic : sensorTopics.tf,
    ]);
  return new Map([...single, ...transforms]);
}

/** Decodes messages, and gives those of a split bag their original stamps back. */
function player(bag: Bag, path: string, isRectified: boolean): Play {
  const shift = bag.metadata.get(SPLIT_NOTE)?.get("shift_ns") ?? "";
  const shiftNs = /^-?\d+$/.test(shift) ? BigInt(shift) : 0n;
  return async function* (routes, span) {
    for await (const raw of bag.messages([...routes.keys()], span)) {
      const topic = routes.get(raw.topic) as Topic<unknown>;
      let message: unknown;
      try {
        message = decodeBagMessage(topic.type, raw);
      } catch {
        bag.warn(`${path}: skipping messages on ${raw.topic.name} that are damaged, or are no ${topic.type.name}`);
        continue;
      }
      if (isRectified && raw.topic.type.endsWith("/CameraInfo")) message = withoutLens(message as CameraInfoMsg);
      yield {
        stampNs: raw.timeNs,
        topic,
        message: shiftNs === 0n ? message : restamped(message, (ns) => ns - shiftNs),
      };
    }
  };
}

/** A rectified topic shares its `CameraInfo` with the raw one, and only P applies to it. */
function withoutLens(info: CameraInfoMsg): CameraInfoMsg {
  if (!(info.p[0] > 0)) return info;
  const { model, k, d, r } = rectifiedCalibration(info.width, info.height, [...info.p]);
  return {
    ...info,
    distortion_model: model,
    k: Float64Array.from(k),
    d: Float64Array.from(d),
    r: Float64Array.from(r),
  };
}

/** The calibration in force at a time. One that came once, or late, is the topic's first. */
async function nearestInfo(play: Play, route: Routes, timeNs: bigint): Promise<Stamped[]> {
  let last: Stamped | undefined;
  for (const fromNs of [timeNs - INFO_LOOKBACK_NS, ALL_TIME.fromNs]) {
    for await (const stamped of play(route, { fromNs, toNs: timeNs })) last = stamped;
    if (last) return [last];
  }
  for await (const stamped of play(route, ALL_TIME)) return [stamped];
  return [];
}

function calibrationBeside(path: string, topics: BagTopic[], main: BagTopic): string {
  const [file] = [...(isFolder(path) ? [path] : []), dirname(path)].flatMap((at) =>
    listFolder(at, /^camchain\.ya?ml$/),
  );
  if (file !== undefined) return file;
  const problem = `found no CameraInfo for ${main.name} or its partner. Name a file with --calibration, such as Kalibr's camchain.yaml`;
  throw new InputError(`${problem}. The bag has ${listTopics(topics)}`, { file: path });
}

async function calibrationFor(
  images: AsyncIterable<Stamped>,
  file: string,
  { main, right }: Choice,
  { parameters }: SourceOptions,
): Promise<(stampNs: bigint) => Stamped[]> {
  let fault = "it has none";
  for await (const { message } of images) {
    const image = message as ImageMsg | CompressedImageMsg;
    try {
      const { width, height } = "format" in image ? await imageShape(image.data) : image;
      const calibration = readCalibration(file, {
        width,
        height,
        isColour: /colou?r/.test(main.name),
        cameraName: main.name,
      });
      // Empty frames leave it to the images to name theirs.
      const infos = cameraInfoMessages(calibration, right !== undefined, { left: "", right: "" });
      if (!isRectifiedTopic(main) || parameters.input.images !== "auto") return infos;
      return (stampNs) => infos(stampNs).map((one) => ({ ...one, message: withoutLens(one.message as CameraInfoMsg) }));
    } catch (error) {
      if (error instanceof InputError) throw error;
      fault = messageOf(error);
    }
  }
  throw new InputError(`cannot read any image on ${main.name}: ${fault}`);
}

async function numbered(frames: AsyncIterable<Stamped>): Promise<NumberedFrame[]> {
  const result: NumberedFrame[] = [];
  for await (const { message, stampNs } of frames)
    result.push({ number: result.length, stampNs: headerStampNs(message) ?? stampNs });
  return result;
}

import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { InputError, messageOf } from "../base/input-error.js";
import { packagePath } from "../base/package-path.js";
import { Host } from "../bus/ros/host.js";
import type { RosNode } from "../bus/ros/ros-node.js";
import { hostTopics } from "../bus/ros/topics.js";
import { withTemporaryFolder } from "../team/temporary-folder.js";
import { DISPLAY, findNode, VIEWER } from "./registry.js";
import { type Setup, sensorOf } from "./setup.js";
import type { WorkerSetup } from "./worker.js";

/** Time for what one process has just published to reach the next. */
const HANDOVER_MS = 700;
/** `ros2 launch` sends SIGTERM after 5 s. */
const FINISH_LIMIT_MS = 3000;

/** Runs one node in a worker thread until `interrupted`, then lets it finish and save. */
export async function runNode(
  node: RosNode,
  executable: string,
  setup: Setup,
  interrupted: Promise<void>,
): Promise<void> {
  const { robot, parameters, options } = setup;
  const saves = [DISPLAY, VIEWER].includes(executable);
  const chosen = options.sensor ?? sensorOf(robot, parameters);
  const found = saves ? undefined : await findNode(executable, chosen);
  const sensor = found?.sensor ?? chosen ?? "stereo";
  const runWith = async (storeFolder: string): Promise<void> => {
    const workerData: WorkerSetup = { executable, sensor, storeFolder, setup };
    const worker = new Worker(packagePath("dist/ros/worker.js"), { workerData });
    const host = new Host(node, worker, robot, found?.previous === undefined);
    const failed = once(worker, "exit").then(() => Promise.reject(new Error("the node's thread has ended")));
    const live = async (): Promise<void> => {
      await host.started;
      node.log("info", executable === VIEWER ? "running" : `running for robot ${robot}, ${sensor}`);
      if (saves) return serveSaving(node, host, setup, interrupted);
      await finishInTurn(node, host, executable, found?.previous, interrupted);
    };
    await Promise.race([live(), failed]);
  };
  const { store } = parameters.team;
  await (store && executable !== VIEWER ? runWith(store) : withTemporaryFolder(runWith));
}

async function serveSaving(node: RosNode, host: Host, { options }: Setup, interrupted: Promise<void>): Promise<void> {
  node.serve("save", () => host.request("save"));
  await interrupted;
  if (!options.out) return;
  await sleep(HANDOVER_MS);
  try {
    node.log("info", await host.request("save"));
  } catch (error) {
    throw new InputError(`the result is not saved: ${messageOf(error)}`);
  }
}

/** When the input ends, each node passes on what it holds back, after the node that feeds it has done so. */
async function finishInTurn(
  node: RosNode,
  host: Host,
  name: string,
  previous: string | undefined,
  interrupted: Promise<void>,
): Promise<void> {
  const announce = node.writer(hostTopics.finished);
  const finish = (): Promise<unknown> => host.request("finish").catch((error) => node.log("error", messageOf(error)));
  const takeTurn = (): void =>
    void sleep(HANDOVER_MS)
      .then(finish)
      .then(() => announce({ data: name }));
  if (previous === undefined) node.read(hostTopics.inputEnded, takeTurn);
  else node.read(hostTopics.finished, ({ data }) => data === previous && takeTurn());
  await interrupted;
  await Promise.race([finish(), sleep(FINISH_LIMIT_MS)]);
  await sleep(HANDOVER_MS);
}

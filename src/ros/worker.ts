/** The thread in which a node runs. */
import { parentPort, workerData } from "node:worker_threads";
import { InputError } from "../base/input-error.js";
import type { SensorKind } from "../base/sensor-kind.js";
import type { Bus } from "../bus/port.js";
import type { LogLevel } from "../bus/ros/thread-messages.js";
import { type HostedNode, type MainThread, WorkerBus } from "../bus/ros/worker-bus.js";
import { DiskStore } from "../store/disk-store.js";
import { DISPLAY, findNode, VIEWER } from "./registry.js";
import type { Setup } from "./setup.js";

export interface WorkerSetup {
  readonly executable: string;
  readonly sensor: SensorKind;
  readonly storeFolder: string;
  readonly setup: Setup;
}

const { executable, sensor, storeFolder, setup } = workerData as WorkerSetup;
const main = parentPort as MainThread;

const log = (level: LogLevel) => (text: string) => main.postMessage({ kind: "log", level, text });

async function start(bus: Bus): Promise<HostedNode> {
  if (executable === DISPLAY) return (await import("./robot-display.js")).startRobotDisplay(bus, sensor, setup.options);
  if (executable === VIEWER) return (await import("./viewer.js")).startViewer(bus, setup.options, log("info"));
  const { definition, previous } = await findNode(executable, sensor);
  const { calibration } = setup.options;
  if (calibration && previous === undefined)
    (await import("./given-calibration.js")).publishCalibration(bus, sensor, calibration);
  return definition.start(bus);
}

try {
  const store = new DiskStore(storeFolder, setup.robot, log("warn"));
  await new WorkerBus(main, setup.robot, setup.parameters, store).run(start);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  main.postMessage({ kind: "refused", problem: error.message });
}

import { parentPort, workerData } from "node:worker_threads";
import { takeShots } from "./images.js";

await takeShots(workerData, () => parentPort?.postMessage(null));

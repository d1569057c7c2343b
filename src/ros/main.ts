/** What `ros2 run covey_slam NAME` starts. */
import { InputError } from "../base/input-error.js";
import { RosNode } from "../bus/ros/ros-node.js";
import { say } from "../cli/terminal.js";
import { PLAYER, VIEWER } from "./registry.js";
import { readSetup, showSetup } from "./setup.js";

const BAD_INPUT = 2;
const [executable, ...argv] = process.argv.slice(2);

async function main(): Promise<void> {
  // A launch file must know the robots before it starts them.
  if (executable === PLAYER && argv[0] === "--list") {
    const { playedRecordings } = await import("./player-input.js");
    const played = await playedRecordings(readSetup(PLAYER, argv.slice(1), "team"), () => {});
    for (const [, { sensor }] of played) process.stdout.write(`${sensor}\n`);
    return;
  }
  const setup = readSetup(executable, argv, [PLAYER, VIEWER].includes(executable) ? "team" : "robot");
  const node = await RosNode.start(setup.name, setup.namespace, setup.rosArguments);
  try {
    showSetup(node, setup);
    if (executable === PLAYER) await (await import("./player.js")).play(node, setup, interrupted);
    else await (await import("./node-process.js")).runNode(node, executable, setup, interrupted);
  } finally {
    // Otherwise peers would take the node for alive until its lease runs out.
    node.shutdown();
  }
}

// Under `ros2 launch` a Ctrl-C may arrive twice, so a second one must not cut the saving short.
const interrupted = new Promise<void>((resolve) => {
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => resolve());
});

main().then(
  () => process.exit(0),
  (error: unknown) => {
    say(`error: ${error instanceof InputError ? error.message : ((error as Error).stack ?? error)}`);
    process.exit(error instanceof InputError ? BAD_INPUT : 1);
  },
);

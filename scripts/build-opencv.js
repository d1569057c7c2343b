/**
 * `npm run build:opencv [-- FOLDER]` builds @u4/opencv4nodejs against the system's OpenCV, into FOLDER (default `native/`).
 * The add-on binds every module that it sees, so it is shown only those that ORB needs: it builds and loads much faster.
 */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const ADD_ON = "@u4/opencv4nodejs";
const MODULES = ["core", "imgproc", "features2d", "flann"];

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = resolve(process.argv[2] ?? join(root, "native"));

function systemFolder(variable) {
  try {
    return execFileSync("pkg-config", [`--variable=${variable}`, "opencv4"], { encoding: "utf8" }).trim();
  } catch {
    console.error(
      "error: pkg-config finds no opencv4. On Debian or Ubuntu: sudo apt install libopencv-dev pkg-config g++ make",
    );
    return process.exit(2);
  }
}

/** Folders of headers and libraries that hold `MODULES` alone. */
function narrowOpenCv() {
  const [systemInclude, systemLib] = [systemFolder("includedir"), systemFolder("libdir")];
  const [include, lib] = [join(folder, "opencv/include"), join(folder, "opencv/lib")];
  rmSync(join(folder, "opencv"), { recursive: true, force: true });
  mkdirSync(join(include, "opencv2"), { recursive: true });
  mkdirSync(lib);
  symlinkSync(systemInclude, join(include, "opencv4"));
  writeFileSync(
    join(include, "opencv2/opencv_modules.hpp"),
    MODULES.map((name) => `#define HAVE_OPENCV_${name.toUpperCase()}\n`).join(""),
  );
  const suffix = process.platform === "darwin" ? "dylib" : "so";
  for (const file of MODULES.map((name) => `libopencv_${name}.${suffix}`))
    symlinkSync(join(systemLib, file), join(lib, file));
  return { OPENCV_INCLUDE_DIR: include, OPENCV_LIB_DIR: lib, OPENCV_BIN_DIR: lib };
}

// The add-on is only glue: optimizing it would multiply the build time and gain nothing.
const env = { CXXFLAGS: "-O0", ...process.env, ...narrowOpenCv(), OPENCV4NODEJS_DISABLE_AUTOBUILD: "1" };
const version = JSON.parse(readFileSync(join(root, "package.json"), "utf8")).peerDependencies[ADD_ON];
execFileSync(
  "npm",
  ["install", "--prefix", folder, "--ignore-scripts", "--no-audit", "--no-fund", `${ADD_ON}@${version}`],
  { stdio: "inherit" },
);

// Where Node came with its headers, node-gyp need not download them.
const nodeFolder = dirname(dirname(process.execPath));
const headers = existsSync(join(nodeFolder, "include/node/node.h")) ? [`--nodedir=${nodeFolder}`] : [];
execFileSync(join(folder, "node_modules/.bin/node-gyp"), ["rebuild", ...headers], {
  cwd: join(folder, "node_modules", ADD_ON),
  env,
  stdio: "inherit",
});
console.error(`Built ${ADD_ON} in ${folder}.`);

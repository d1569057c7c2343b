import { existsSync } from "node:fs";
import { build } from "esbuild";
import { packagePath } from "../../src/base/package-path.js";

/** Bundles the browser side of the report into `dist/viewer.js`. */
export async function bundleViewer(): Promise<void> {
  const entry = packagePath("src/report/viewer/main.ts");
  if (!existsSync(entry)) return;
  await build({ entryPoints: [entry], outfile: packagePath("dist/viewer.js"), bundle: true, minify: true });
}

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { packagePath } from "../../src/base/package-path.js";

const FLAGS = ["-O3", "--enable", "simd", "--runtime", "stub", "--noAssert", "--use", "abort="];

/** Compiles each AssemblyScript file `kernels/NAME.ts` into `src/generated/kernels/NAME.ts`, which exports its bytes. */
export async function generateKernels(): Promise<void> {
  if (!existsSync(packagePath("kernels"))) return;
  mkdirSync(packagePath("src/generated/kernels"), { recursive: true });
  for (const name of readdirSync(packagePath("kernels")).filter((file) => file.endsWith(".ts"))) {
    const target = packagePath("src/generated/kernels", name);
    const source = readFileSync(packagePath("kernels", name));
    const stamp = `// Generated from kernels/${name}, ${createHash("sha1").update(source).update(FLAGS.join()).digest("hex")}`;
    if (existsSync(target) && readFileSync(target, "utf8").startsWith(stamp)) continue;
    const base64 = Buffer.from(await compile(name)).toString("base64");
    writeFileSync(
      target,
      `${stamp}\nexport const wasm: Uint8Array<ArrayBuffer> = Buffer.from("${base64}", "base64");\n`,
    );
  }
}

async function compile(name: string): Promise<Uint8Array> {
  const { default: asc } = await import("assemblyscript/asc");
  let binary: Uint8Array | undefined;
  const { error, stderr } = await asc.main([name, "--baseDir", packagePath("kernels"), "-o", "out.wasm", ...FLAGS], {
    writeFile: (_file, contents) => {
      if (typeof contents !== "string") binary = contents;
    },
  });
  if (error || !binary) throw new Error(`kernels/${name} does not compile:\n${stderr.toString()}`);
  return binary;
}

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Runs `use` with the user's store, or else with a temporary one, so that a long run's keyframes stay out of memory. */
export async function withStoreFolder<T>(kept: string, use: (folder: string) => Promise<T>): Promise<T> {
  if (kept !== "") return use(kept);
  const folder = mkdtempSync(join(tmpdir(), "covey-store-"));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  process.once("exit", remove);
  try {
    return await use(folder);
  } finally {
    process.off("exit", remove);
    remove();
  }
}

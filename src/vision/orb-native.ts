import type { Describer } from "./orb-port.js";

export function loadNativeDescriber(_required: boolean): Describer | undefined {
  return undefined;
}

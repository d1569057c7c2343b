import { setFlagsFromString } from "node:v8";

/** Where memory is plenty, V8 lets the heap grow to several times what is alive before it collects. For a process's entry. */
export function keepHeapLean(): void {
  setFlagsFromString("--heap-growing-percent=30");
}

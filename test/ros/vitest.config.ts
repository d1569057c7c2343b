import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/ros/*.test.ts"],
    globalSetup: "test/ros/support/workspace.ts",
    fileParallelism: false,
    testTimeout: 1_200_000,
    hookTimeout: 1_200_000,
    reporters: "verbose",
  },
});

import { z } from "zod";

export const rosParameters = z.strictObject({});

import { z } from "zod";

export const monoParameters = z.strictObject({});

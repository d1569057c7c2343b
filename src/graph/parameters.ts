import { z } from "zod";

export const graphParameters = z.strictObject({});

import { z } from "zod";

export const relposeParameters = z.strictObject({});

import { z } from "zod";

export const inputParameters = z.strictObject({});

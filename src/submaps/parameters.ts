import { z } from "zod";

export const submapsParameters = z.strictObject({});

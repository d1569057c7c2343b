import { z } from "zod";

export const laserParameters = z.strictObject({});

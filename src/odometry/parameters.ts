import { z } from "zod";

export const odometryParameters = z.strictObject({});

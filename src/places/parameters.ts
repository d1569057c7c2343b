import { z } from "zod";

export const placesParameters = z.strictObject({});

import type { Route } from "./route.ts";

export const gcRoutes: Route[] = [];

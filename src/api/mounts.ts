import type { Route } from "./route.ts";

export const mountRoutes: Route[] = [];

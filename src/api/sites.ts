import type { Route } from "./route.ts";

export const siteRoutes: Route[] = [];

import type { LogDestinations } from "../../protocol/api/log-destinations.ts";

/** The logs of one bucket name in one project. They outlast the bucket, so that it can still be billed. */
export type Tenant = { projectId: string; bucket: string };

export function tenantId({ projectId, bucket }: Tenant): string {
  return `${projectId}_${bucket}`;
}

/** Binds a sealed secret to its tenant, so that it cannot be decrypted for another. */
export function sealPurpose(tenant: Tenant, destination: keyof LogDestinations): string {
  return `logs1 ${destination} ${tenantId(tenant)}`;
}

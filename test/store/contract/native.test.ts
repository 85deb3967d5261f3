import { storeContract } from "./contract.ts";

storeContract(async (_server, { s3, client }) => {
  await s3.createBucket({});
  return client;
});

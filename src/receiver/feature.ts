import type { FeatureFactory } from "../feature.ts";
import { startGrpc } from "./grpc.ts";
import { otlpRoutes } from "./http.ts";
import { Receiver } from "./receiver.ts";

export const receiverFeature: FeatureFactory = (app) => {
  const receiver = new Receiver(app);
  return { routes: otlpRoutes(receiver), start: () => startGrpc(app, receiver) };
};

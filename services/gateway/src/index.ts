export type { GatewayBroker } from "./broker.ts";
export { KafkaGatewayBroker } from "./kafka-broker.ts";
export { gatewayRoutes } from "./routes.ts";
export type { GatewayLimits } from "./throttle.ts";

export { checkExposure } from "./access.ts";
export { KafkaGatewayBroker } from "./kafka-broker.ts";
export { gatewayRoutes } from "./routes.ts";
export type { GatewayLimits } from "./throttle.ts";
export { Tokens } from "./tokens.ts";

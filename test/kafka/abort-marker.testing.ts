import type { Place } from "../../libs/stream/src/kafka/client/broker-node.ts";
import type { KafkaClient } from "../../libs/stream/src/kafka/client/client.ts";
import type { ProducerEpoch } from "../../libs/stream/src/kafka/client/wire/record-batch.ts";
import { Session } from "../../libs/stream/src/kafka/client/wire/session.ts";

const WRITE_TXN_MARKERS = 27;
/** A compact array's or string's length is stored as one more. */
const ONE_ENTRY = 2;
const NO_TAGS = 0;

/** Aborts a transaction in one partition alone, as a coordinator does, or `kafka-transactions.sh abort`. Gives the error code. */
export async function abortIn(client: KafkaClient, place: Place, { producerId, epoch }: ProducerEpoch) {
  const [{ address }] = await client.routes.byLeader([place]);
  const session = new Session(address, { brokers: [address] });
  const request = {
    apiKey: WRITE_TXN_MARKERS,
    version: 1,
    mostBytes: 256,
    write(writer) {
      writer.int8(NO_TAGS).int8(ONE_ENTRY).int64(producerId).int16(epoch).int8(0);
      writer.int8(ONE_ENTRY).int8(place.topic.length + 1);
      writer.text(place.topic).int8(ONE_ENTRY).int32(place.partition).int8(NO_TAGS);
      // The coordinator's epoch: the first, in a broker whose leaders have never changed.
      writer.int32(0).int8(NO_TAGS).int8(NO_TAGS);
    },
    read(reader) {
      reader.skip(1 + 1 + 8 + 1 + 1 + place.topic.length + 1 + 4);
      return reader.int16();
    },
  };
  return session.send(request).finally(() => session.end("done"));
}

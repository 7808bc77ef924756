/** Where things are in a record batch of format 2, Kafka's only one since 0.11. */

export const BASE_OFFSET_AT = 0;
export const LENGTH_AT = 8;
/** The length counts the bytes from here. */
export const LEADER_EPOCH_AT = 12;
export const FORMAT_AT = 16;
export const CHECKSUM_AT = 17;
/** The checksum covers the bytes from here. */
export const ATTRIBUTES_AT = 21;
export const LAST_OFFSET_DELTA_AT = 23;
export const BASE_TIME_AT = 27;
export const MAX_TIME_AT = 35;
export const PRODUCER_ID_AT = 43;
export const PRODUCER_EPOCH_AT = 51;
export const BASE_SEQUENCE_AT = 53;
export const COUNT_AT = 57;
export const RECORDS_AT = 61;

export const FORMAT = 2;

export const CODEC_BITS = 0b111;
/** The broker has stamped the batch: its highest time stands for every record. */
export const APPEND_TIME_BIT = 1 << 3;
export const TRANSACTIONAL_BIT = 1 << 4;
export const CONTROL_BIT = 1 << 5;

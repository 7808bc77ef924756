/** How large a job may be. Each is far above real use; past one, the job is refused at once. */

export const DOCUMENT_DEPTH_MAX = 32;
/** Counted with aliases expanded. */
export const DOCUMENT_VALUES_MAX = 100_000;
/** YAML takes far more time and memory to read than JSON, which is what carries a bundle of code. */
export const YAML_LENGTH_MAX = 256 * 1024;
export const YAML_ALIASES_MAX = 1000;
export const NODES_MAX = 256;
export const PARALLELISM_MAX = 1024;
/** Flink's limit too. */
export const KEY_GROUPS_MAX = 32_768;
export const PARTITIONS_MAX = 1024;
/** Channels on all edges together. An edge that is not forward has one for each pair of subtasks. */
export const CHANNELS_MAX = 1_200_000;
/** size ÷ slide: how many results one record can cause. A day that slides by the second still fits. */
export const WINDOWS_PER_RECORD_MAX = 100_000;
export const BUNDLE_LENGTH_MAX = 16 * 2 ** 20;

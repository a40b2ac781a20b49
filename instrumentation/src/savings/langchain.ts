/** LangChain's messages are class instances, in requests and in replies. */
export interface LangChainMessage extends Record<string, unknown> {
  getType(): string;
  readonly lc_id: readonly string[];
}

export const isLangChainMessage = (value: object): value is LangChainMessage =>
  "getType" in value && "lc_id" in value && Array.isArray(value.lc_id) && value.lc_id[1] === "messages";

/** What a message was made from. Its `lc_` fields only repeat that. */
export const fieldsOf = (message: LangChainMessage): Record<string, unknown> =>
  Object.fromEntries(Object.entries(message).filter(([key]) => !key.startsWith("lc_")));

export function messageWith(message: LangChainMessage, changes: object): LangChainMessage {
  const Message = message.constructor as new (fields: object) => LangChainMessage;
  return new Message({ ...fieldsOf(message), ...changes });
}

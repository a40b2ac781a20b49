# Sends Spanledger a copy of every trace, and of the log events that report a call to a model.
# Paste these sections into your Collector's configuration, or pass this file as a second --config. Either way,
# service.extensions must list your own extensions as well as this one.
# It needs the contrib distribution, and a receiver named otlp.
# It is generated from what Spanledger's readers declare, by deploy/src/collector.ts.

extensions:
  file_storage/spanledger:
    # Keep it on a volume that outlives the Collector.
    directory: ${env:SPANLEDGER_QUEUE_DIR:-/var/lib/otelcol/spanledger}
    create_directory: true
    fsync: true

processors:
  filter/spanledger:
    # Drops the log records that cannot be a call, so that neither they nor your apps' logs fill the queue.
    error_mode: silent
    log_conditions:
      - >-
        not (
        log.attributes["event.name"] == "gen_ai.client.inference.operation.details" or log.event_name == "gen_ai.client.inference.operation.details"
        or log.attributes["event.name"] == "api_request" or log.event_name == "api_request"
        or log.attributes["event.name"] == "api_error" or log.event_name == "api_error"
        or log.attributes["event.name"] == "claude_code.api_request" or log.event_name == "claude_code.api_request"
        or log.attributes["event.name"] == "claude_code.api_error" or log.event_name == "claude_code.api_error"
        or log.attributes["event.name"] == "codex.sse_event" or log.event_name == "codex.sse_event"
        or log.attributes["event.name"] == "codex.api_request" or log.event_name == "codex.api_request"
        or log.attributes["event.name"] == "gemini_cli.api_response" or log.event_name == "gemini_cli.api_response"
        or log.attributes["event.name"] == "gemini_cli.api_error" or log.event_name == "gemini_cli.api_error"
        )

  transform/spanledger:
    # The log line about a statement that failed could quote a prompt.
    error_mode: silent
    trace_statements:
      - context: span
        statements:
          # Of prompts and replies, only the length is kept. If an older Collector refuses Concat or Values, delete
          # the statements that use them: no cost depends on a length.
          - 'set(span.cache["spanledger.length.ai.prompt"], span.attributes["ai.prompt"]) where IsString(span.attributes["ai.prompt"])'
          - 'replace_pattern(span.cache["spanledger.length.ai.prompt"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.ai.prompt"])'
          - 'set(span.attributes["spanledger.length.ai.prompt"], Len(Split(span.cache["spanledger.length.ai.prompt"], ""))) where IsString(span.cache["spanledger.length.ai.prompt"])'
          - 'set(span.cache["spanledger.length.ai.prompt.messages"], span.attributes["ai.prompt.messages"]) where IsString(span.attributes["ai.prompt.messages"])'
          - 'replace_pattern(span.cache["spanledger.length.ai.prompt.messages"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.ai.prompt.messages"])'
          - 'set(span.attributes["spanledger.length.ai.prompt.messages"], Len(Split(span.cache["spanledger.length.ai.prompt.messages"], ""))) where IsString(span.cache["spanledger.length.ai.prompt.messages"])'
          - 'set(span.cache["spanledger.length.ai.response.object"], span.attributes["ai.response.object"]) where IsString(span.attributes["ai.response.object"])'
          - 'replace_pattern(span.cache["spanledger.length.ai.response.object"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.ai.response.object"])'
          - 'set(span.attributes["spanledger.length.ai.response.object"], Len(Split(span.cache["spanledger.length.ai.response.object"], ""))) where IsString(span.cache["spanledger.length.ai.response.object"])'
          - 'set(span.cache["spanledger.length.ai.response.text"], span.attributes["ai.response.text"]) where IsString(span.attributes["ai.response.text"])'
          - 'replace_pattern(span.cache["spanledger.length.ai.response.text"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.ai.response.text"])'
          - 'set(span.attributes["spanledger.length.ai.response.text"], Len(Split(span.cache["spanledger.length.ai.response.text"], ""))) where IsString(span.cache["spanledger.length.ai.response.text"])'
          - 'set(span.cache["spanledger.length.gen_ai.completion"], span.attributes["gen_ai.completion"]) where IsString(span.attributes["gen_ai.completion"])'
          - 'replace_pattern(span.cache["spanledger.length.gen_ai.completion"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.gen_ai.completion"])'
          - 'set(span.attributes["spanledger.length.gen_ai.completion"], Len(Split(span.cache["spanledger.length.gen_ai.completion"], ""))) where IsString(span.cache["spanledger.length.gen_ai.completion"])'
          - 'set(span.cache["spanledger.length.gen_ai.input.messages"], span.attributes["gen_ai.input.messages"]) where IsString(span.attributes["gen_ai.input.messages"])'
          - 'replace_pattern(span.cache["spanledger.length.gen_ai.input.messages"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.gen_ai.input.messages"])'
          - 'set(span.attributes["spanledger.length.gen_ai.input.messages"], Len(Split(span.cache["spanledger.length.gen_ai.input.messages"], ""))) where IsString(span.cache["spanledger.length.gen_ai.input.messages"])'
          - 'set(span.cache["spanledger.length.gen_ai.output.messages"], span.attributes["gen_ai.output.messages"]) where IsString(span.attributes["gen_ai.output.messages"])'
          - 'replace_pattern(span.cache["spanledger.length.gen_ai.output.messages"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.gen_ai.output.messages"])'
          - 'set(span.attributes["spanledger.length.gen_ai.output.messages"], Len(Split(span.cache["spanledger.length.gen_ai.output.messages"], ""))) where IsString(span.cache["spanledger.length.gen_ai.output.messages"])'
          - 'set(span.cache["spanledger.length.gen_ai.prompt"], span.attributes["gen_ai.prompt"]) where IsString(span.attributes["gen_ai.prompt"])'
          - 'replace_pattern(span.cache["spanledger.length.gen_ai.prompt"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.gen_ai.prompt"])'
          - 'set(span.attributes["spanledger.length.gen_ai.prompt"], Len(Split(span.cache["spanledger.length.gen_ai.prompt"], ""))) where IsString(span.cache["spanledger.length.gen_ai.prompt"])'
          - 'set(span.cache["spanledger.length.genkit:input"], span.attributes["genkit:input"]) where IsString(span.attributes["genkit:input"])'
          - 'replace_pattern(span.cache["spanledger.length.genkit:input"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.genkit:input"])'
          - 'set(span.attributes["spanledger.length.genkit:input"], Len(Split(span.cache["spanledger.length.genkit:input"], ""))) where IsString(span.cache["spanledger.length.genkit:input"])'
          - 'set(span.cache["spanledger.length.input.value"], span.attributes["input.value"]) where IsString(span.attributes["input.value"])'
          - 'replace_pattern(span.cache["spanledger.length.input.value"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.input.value"])'
          - 'set(span.attributes["spanledger.length.input.value"], Len(Split(span.cache["spanledger.length.input.value"], ""))) where IsString(span.cache["spanledger.length.input.value"])'
          - 'set(span.cache["spanledger.length.langfuse.observation.input"], span.attributes["langfuse.observation.input"]) where IsString(span.attributes["langfuse.observation.input"])'
          - 'replace_pattern(span.cache["spanledger.length.langfuse.observation.input"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.langfuse.observation.input"])'
          - 'set(span.attributes["spanledger.length.langfuse.observation.input"], Len(Split(span.cache["spanledger.length.langfuse.observation.input"], ""))) where IsString(span.cache["spanledger.length.langfuse.observation.input"])'
          - 'set(span.cache["spanledger.length.langfuse.observation.output"], span.attributes["langfuse.observation.output"]) where IsString(span.attributes["langfuse.observation.output"])'
          - 'replace_pattern(span.cache["spanledger.length.langfuse.observation.output"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.langfuse.observation.output"])'
          - 'set(span.attributes["spanledger.length.langfuse.observation.output"], Len(Split(span.cache["spanledger.length.langfuse.observation.output"], ""))) where IsString(span.cache["spanledger.length.langfuse.observation.output"])'
          - 'set(span.cache["all messages"], span.attributes)'
          - 'keep_matching_keys(span.cache["all messages"], "^gen_ai[.]completion(?:[.].*)?(?:[.]content|[.]text)$|^gen_ai[.]prompt(?:[.].*)?(?:[.]content|[.]text)$|^llm[.]input_messages(?:[.].*)?(?:[.]content|[.]text)$|^llm[.]output_messages(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(span.cache["messages"], span.cache["all messages"])'
          - 'keep_matching_keys(span.cache["messages"], "^gen_ai[.]completion(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(span.cache["spanledger.length.gen_ai.completion.*"], Concat(Values(span.cache["messages"]), "")) where Len(span.cache["messages"]) > 0'
          - 'replace_pattern(span.cache["spanledger.length.gen_ai.completion.*"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.gen_ai.completion.*"])'
          - 'set(span.attributes["spanledger.length.gen_ai.completion.*"], Len(Split(span.cache["spanledger.length.gen_ai.completion.*"], ""))) where IsString(span.cache["spanledger.length.gen_ai.completion.*"])'
          - 'set(span.cache["messages"], span.cache["all messages"])'
          - 'keep_matching_keys(span.cache["messages"], "^gen_ai[.]prompt(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(span.cache["spanledger.length.gen_ai.prompt.*"], Concat(Values(span.cache["messages"]), "")) where Len(span.cache["messages"]) > 0'
          - 'replace_pattern(span.cache["spanledger.length.gen_ai.prompt.*"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.gen_ai.prompt.*"])'
          - 'set(span.attributes["spanledger.length.gen_ai.prompt.*"], Len(Split(span.cache["spanledger.length.gen_ai.prompt.*"], ""))) where IsString(span.cache["spanledger.length.gen_ai.prompt.*"])'
          - 'set(span.cache["messages"], span.cache["all messages"])'
          - 'keep_matching_keys(span.cache["messages"], "^llm[.]input_messages(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(span.cache["spanledger.length.llm.input_messages.*"], Concat(Values(span.cache["messages"]), "")) where Len(span.cache["messages"]) > 0'
          - 'replace_pattern(span.cache["spanledger.length.llm.input_messages.*"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.llm.input_messages.*"])'
          - 'set(span.attributes["spanledger.length.llm.input_messages.*"], Len(Split(span.cache["spanledger.length.llm.input_messages.*"], ""))) where IsString(span.cache["spanledger.length.llm.input_messages.*"])'
          - 'set(span.cache["messages"], span.cache["all messages"])'
          - 'keep_matching_keys(span.cache["messages"], "^llm[.]output_messages(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(span.cache["spanledger.length.llm.output_messages.*"], Concat(Values(span.cache["messages"]), "")) where Len(span.cache["messages"]) > 0'
          - 'replace_pattern(span.cache["spanledger.length.llm.output_messages.*"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(span.cache["spanledger.length.llm.output_messages.*"])'
          - 'set(span.attributes["spanledger.length.llm.output_messages.*"], Len(Split(span.cache["spanledger.length.llm.output_messages.*"], ""))) where IsString(span.cache["spanledger.length.llm.output_messages.*"])'

          # Some attributes hold usage or settings beside content. The parts that Spanledger reads are set aside.
          - 'set(span.cache["ai.response.providerMetadata"], {}) where span.attributes["ai.response.providerMetadata"] != nil'
          - 'set(span.cache["parsed ai.response.providerMetadata"], ParseJSON(span.attributes["ai.response.providerMetadata"])) where IsString(span.attributes["ai.response.providerMetadata"])'
          - 'set(span.cache["parsed ai.response.providerMetadata"], span.attributes["ai.response.providerMetadata"]) where IsMap(span.attributes["ai.response.providerMetadata"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"])'
          - 'set(span.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["speed"], span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["speed"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["speed"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["speed"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["speed"])'
          - 'set(span.cache["ai.response.providerMetadata"]["azure"]["cachedPromptTokens"], span.cache["parsed ai.response.providerMetadata"]["azure"]["cachedPromptTokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["azure"]) and span.cache["parsed ai.response.providerMetadata"]["azure"]["cachedPromptTokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["azure"]["cachedPromptTokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["azure"]["cachedPromptTokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["azure"]["reasoningTokens"], span.cache["parsed ai.response.providerMetadata"]["azure"]["reasoningTokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["azure"]) and span.cache["parsed ai.response.providerMetadata"]["azure"]["reasoningTokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["azure"]["reasoningTokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["azure"]["reasoningTokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["azure"]["serviceTier"], span.cache["parsed ai.response.providerMetadata"]["azure"]["serviceTier"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["azure"]) and span.cache["parsed ai.response.providerMetadata"]["azure"]["serviceTier"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["azure"]["serviceTier"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["azure"]["serviceTier"])'
          - 'set(span.cache["ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"], span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["bedrock"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"], span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["bedrock"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["gateway"]["cost"], span.cache["parsed ai.response.providerMetadata"]["gateway"]["cost"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["gateway"]) and span.cache["parsed ai.response.providerMetadata"]["gateway"]["cost"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["gateway"]["cost"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["gateway"]["cost"])'
          - 'set(span.cache["ai.response.providerMetadata"]["google"]["serviceTier"], span.cache["parsed ai.response.providerMetadata"]["google"]["serviceTier"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]) and span.cache["parsed ai.response.providerMetadata"]["google"]["serviceTier"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["serviceTier"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["google"]["serviceTier"])'
          - 'set(span.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"], span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"])'
          - 'set(span.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"], span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"])'
          - 'set(span.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"], span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"])'
          - 'set(span.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"], span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"])'
          - 'set(span.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"], span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"])'
          - 'set(span.cache["ai.response.providerMetadata"]["openai"]["cachedPromptTokens"], span.cache["parsed ai.response.providerMetadata"]["openai"]["cachedPromptTokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["openai"]) and span.cache["parsed ai.response.providerMetadata"]["openai"]["cachedPromptTokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["openai"]["cachedPromptTokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["openai"]["cachedPromptTokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["openai"]["reasoningTokens"], span.cache["parsed ai.response.providerMetadata"]["openai"]["reasoningTokens"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["openai"]) and span.cache["parsed ai.response.providerMetadata"]["openai"]["reasoningTokens"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["openai"]["reasoningTokens"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["openai"]["reasoningTokens"])'
          - 'set(span.cache["ai.response.providerMetadata"]["openai"]["serviceTier"], span.cache["parsed ai.response.providerMetadata"]["openai"]["serviceTier"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["openai"]) and span.cache["parsed ai.response.providerMetadata"]["openai"]["serviceTier"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["openai"]["serviceTier"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["openai"]["serviceTier"])'
          - 'set(span.cache["ai.response.providerMetadata"]["openrouter"]["usage"]["cost"], span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["cost"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["openrouter"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]) and span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["cost"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["cost"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["cost"])'
          - 'set(span.cache["ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"], span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["openrouter"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]) and span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"])'
          - 'set(span.cache["ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"], span.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["perplexity"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]) and span.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"])'
          - 'set(span.cache["ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"], span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"])'
          - 'set(span.cache["ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"], span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"])'
          - 'set(span.cache["ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"], span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"])'
          - 'set(span.cache["ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"], span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"]) where IsMap(span.cache["parsed ai.response.providerMetadata"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]) and IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]) and span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"] != nil and not IsMap(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"]) and not IsList(span.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"])'
          - 'set(span.cache["found"], ExtractPatterns(span.attributes["ai.response.providerMetadata"], "(?P<member>\"type\": ?\"(advisor_message|fallback_message)\")")) where IsString(span.attributes["ai.response.providerMetadata"])'
          - 'merge_maps(span.cache["ai.response.providerMetadata"], ParseJSON(Concat(["{", span.cache["found"]["member"], "}"], "")), "upsert") where IsString(span.attributes["ai.response.providerMetadata"]) and span.cache["found"]["member"] != nil'
          - 'set(span.cache["embedding.invocation_parameters"], {}) where span.attributes["embedding.invocation_parameters"] != nil'
          - 'set(span.cache["parsed embedding.invocation_parameters"], ParseJSON(span.attributes["embedding.invocation_parameters"])) where IsString(span.attributes["embedding.invocation_parameters"])'
          - 'set(span.cache["parsed embedding.invocation_parameters"], span.attributes["embedding.invocation_parameters"]) where IsMap(span.attributes["embedding.invocation_parameters"])'
          - 'set(span.cache["embedding.invocation_parameters"]["model"], span.cache["parsed embedding.invocation_parameters"]["model"]) where IsMap(span.cache["parsed embedding.invocation_parameters"]) and span.cache["parsed embedding.invocation_parameters"]["model"] != nil and not IsMap(span.cache["parsed embedding.invocation_parameters"]["model"]) and not IsList(span.cache["parsed embedding.invocation_parameters"]["model"])'
          - 'set(span.cache["gen_ai.request.structured_output_schema"], {}) where span.attributes["gen_ai.request.structured_output_schema"] != nil'
          - 'set(span.cache["hidden_params"], {}) where span.attributes["hidden_params"] != nil'
          - 'set(span.cache["found"], ExtractPatterns(span.attributes["hidden_params"], "(?P<member>\"response_cost\": ?([\\d.e-]{1,40}))")) where IsString(span.attributes["hidden_params"])'
          - 'merge_maps(span.cache["hidden_params"], ParseJSON(Concat(["{", span.cache["found"]["member"], "}"], "")), "upsert") where IsString(span.attributes["hidden_params"]) and span.cache["found"]["member"] != nil'
          - 'set(span.cache["langfuse.observation.model.parameters"], {}) where span.attributes["langfuse.observation.model.parameters"] != nil'
          - 'set(span.cache["parsed langfuse.observation.model.parameters"], ParseJSON(span.attributes["langfuse.observation.model.parameters"])) where IsString(span.attributes["langfuse.observation.model.parameters"])'
          - 'set(span.cache["parsed langfuse.observation.model.parameters"], span.attributes["langfuse.observation.model.parameters"]) where IsMap(span.attributes["langfuse.observation.model.parameters"])'
          - 'set(span.cache["langfuse.observation.model.parameters"]["service_tier"], span.cache["parsed langfuse.observation.model.parameters"]["service_tier"]) where IsMap(span.cache["parsed langfuse.observation.model.parameters"]) and span.cache["parsed langfuse.observation.model.parameters"]["service_tier"] != nil and not IsMap(span.cache["parsed langfuse.observation.model.parameters"]["service_tier"]) and not IsList(span.cache["parsed langfuse.observation.model.parameters"]["service_tier"])'
          - 'set(span.cache["langfuse.observation.model.parameters"]["stream"], span.cache["parsed langfuse.observation.model.parameters"]["stream"]) where IsMap(span.cache["parsed langfuse.observation.model.parameters"]) and span.cache["parsed langfuse.observation.model.parameters"]["stream"] != nil and not IsMap(span.cache["parsed langfuse.observation.model.parameters"]["stream"]) and not IsList(span.cache["parsed langfuse.observation.model.parameters"]["stream"])'
          - 'set(span.cache["llm.invocation_parameters"], {}) where span.attributes["llm.invocation_parameters"] != nil'
          - 'set(span.cache["parsed llm.invocation_parameters"], ParseJSON(span.attributes["llm.invocation_parameters"])) where IsString(span.attributes["llm.invocation_parameters"])'
          - 'set(span.cache["parsed llm.invocation_parameters"], span.attributes["llm.invocation_parameters"]) where IsMap(span.attributes["llm.invocation_parameters"])'
          - 'set(span.cache["llm.invocation_parameters"]["inference_geo"], span.cache["parsed llm.invocation_parameters"]["inference_geo"]) where IsMap(span.cache["parsed llm.invocation_parameters"]) and span.cache["parsed llm.invocation_parameters"]["inference_geo"] != nil and not IsMap(span.cache["parsed llm.invocation_parameters"]["inference_geo"]) and not IsList(span.cache["parsed llm.invocation_parameters"]["inference_geo"])'
          - 'set(span.cache["llm.invocation_parameters"]["model"], span.cache["parsed llm.invocation_parameters"]["model"]) where IsMap(span.cache["parsed llm.invocation_parameters"]) and span.cache["parsed llm.invocation_parameters"]["model"] != nil and not IsMap(span.cache["parsed llm.invocation_parameters"]["model"]) and not IsList(span.cache["parsed llm.invocation_parameters"]["model"])'
          - 'set(span.cache["llm.invocation_parameters"]["speed"], span.cache["parsed llm.invocation_parameters"]["speed"]) where IsMap(span.cache["parsed llm.invocation_parameters"]) and span.cache["parsed llm.invocation_parameters"]["speed"] != nil and not IsMap(span.cache["parsed llm.invocation_parameters"]["speed"]) and not IsList(span.cache["parsed llm.invocation_parameters"]["speed"])'
          - 'set(span.cache["found"], ExtractPatterns(span.attributes["llm.invocation_parameters"], "(?P<member>\"service_tier\": ?\"(default|standard|flex|priority|scale|batch)\")")) where IsString(span.attributes["llm.invocation_parameters"])'
          - 'merge_maps(span.cache["llm.invocation_parameters"], ParseJSON(Concat(["{", span.cache["found"]["member"], "}"], "")), "upsert") where IsString(span.attributes["llm.invocation_parameters"]) and span.cache["found"]["member"] != nil'
          - 'set(span.cache["found"], ExtractPatterns(span.attributes["llm.invocation_parameters"], "(?P<member>\"stream\": ?(true))")) where IsString(span.attributes["llm.invocation_parameters"])'
          - 'merge_maps(span.cache["llm.invocation_parameters"], ParseJSON(Concat(["{", span.cache["found"]["member"], "}"], "")), "upsert") where IsString(span.attributes["llm.invocation_parameters"]) and span.cache["found"]["member"] != nil'
          - 'set(span.cache["found"], ExtractPatterns(span.attributes["llm.invocation_parameters"], "(?P<member>\"type\": ?\"(json_schema|json_object)\")")) where IsString(span.attributes["llm.invocation_parameters"])'
          - 'merge_maps(span.cache["llm.invocation_parameters"], ParseJSON(Concat(["{", span.cache["found"]["member"], "}"], "")), "upsert") where IsString(span.attributes["llm.invocation_parameters"]) and span.cache["found"]["member"] != nil'
          - 'set(span.cache["mlflow.llm.cost"], {}) where span.attributes["mlflow.llm.cost"] != nil'
          - 'set(span.cache["parsed mlflow.llm.cost"], ParseJSON(span.attributes["mlflow.llm.cost"])) where IsString(span.attributes["mlflow.llm.cost"])'
          - 'set(span.cache["parsed mlflow.llm.cost"], span.attributes["mlflow.llm.cost"]) where IsMap(span.attributes["mlflow.llm.cost"])'
          - 'set(span.cache["mlflow.llm.cost"]["total_cost"], span.cache["parsed mlflow.llm.cost"]["total_cost"]) where IsMap(span.cache["parsed mlflow.llm.cost"]) and span.cache["parsed mlflow.llm.cost"]["total_cost"] != nil and not IsMap(span.cache["parsed mlflow.llm.cost"]["total_cost"]) and not IsList(span.cache["parsed mlflow.llm.cost"]["total_cost"])'
          - 'set(span.cache["output.value"], {}) where span.attributes["output.value"] != nil'
          - 'set(span.cache["found"], ExtractPatterns(span.attributes["output.value"], "(?P<member>\"service_tier\": ?\"(default|standard|flex|priority|scale|batch)\")")) where IsString(span.attributes["output.value"])'
          - 'merge_maps(span.cache["output.value"], ParseJSON(Concat(["{", span.cache["found"]["member"], "}"], "")), "upsert") where IsString(span.attributes["output.value"]) and span.cache["found"]["member"] != nil'

          # So are numbers that look like usage, usage objects in JSON, and the names that may hold their model.
          - 'set(span.cache["candidates"], span.attributes)'
          - 'keep_matching_keys(span.cache["candidates"], "(?i)tokens|usage|cost|token.?(?:count|in|out|prompt|completion|total)|(?:input|output|prompt|completion|total).?token|usage(?:.?(?:metadata|raw|json))?$|(?:outputs?|output.value|response|response.?(?:data|metadata)|completion|reply)$|(?:model|provider)(?:.?(?:name|id))?$")'
          - 'delete_matching_keys(span.cache["candidates"], "^spanledger[.]")'
          - 'set(span.cache["usage"], {})'
          - 'set(span.cache["part"], span.cache["candidates"])'
          - 'keep_matching_keys(span.cache["part"], "(?i)tokens|usage|cost|token.?(?:count|in|out|prompt|completion|total)|(?:input|output|prompt|completion|total).?token")'
          - 'delete_matching_keys(span.cache["part"], "(?i)(?:^|[^i])max|limit")'
          - 'set(span.cache["text"], String(span.cache["part"])) where Len(span.cache["part"]) > 0'
          - 'replace_pattern(span.cache["text"], "[}]$$", ",") where Len(span.cache["part"]) > 0'
          - 'replace_pattern(span.cache["text"], "(?s)(\"(?:[^\"\\\\]|\\\\.)*\":(?:[0-9][-+0-9.eE]*|\"[0-9]{1,10}(?:[.][0-9]{1,20})?\"),)|\"(?:[^\"\\\\]|\\\\.)*\"|[^\"]+|\"", "$$1") where Len(span.cache["part"]) > 0'
          - 'set(span.cache["part"], ParseJSON(Concat(["{", span.cache["text"], "\"\":0}"], ""))) where Len(span.cache["part"]) > 0'
          - 'keep_matching_keys(span.cache["part"], "(?i)tokens|usage|cost|token.?(?:count|in|out|prompt|completion|total)|(?:input|output|prompt|completion|total).?token")'
          - 'merge_maps(span.cache["usage"], span.cache["part"], "upsert")'
          - 'set(span.cache["objects"], span.cache["candidates"])'
          - 'keep_matching_keys(span.cache["objects"], "(?i)usage(?:.?(?:metadata|raw|json))?$")'
          - 'replace_all_patterns(span.cache["objects"], "value", "^[{]", "\"usage\":{")'
          - 'set(span.cache["part"], span.cache["candidates"])'
          - 'keep_matching_keys(span.cache["part"], "(?i)(?:outputs?|output.value|response|response.?(?:data|metadata)|completion|reply)$")'
          - 'merge_maps(span.cache["part"], span.cache["objects"], "upsert")'
          - 'replace_all_patterns(span.cache["part"], "value", "(?s)(\"(?:usage|usage_metadata|usageMetadata|token_usage|tokenUsage)\":\\s*\\{(?:\"\\w+\":\\s*(?:\"(?:[^\"\\\\]|\\\\.)*\")?|[-+\\d.eE,\\s\\[\\]]|null|true|false|\\{(?:\"\\w+\":\\s*(?:\"(?:[^\"\\\\]|\\\\.)*\")?|[-+\\d.eE,\\s\\[\\]]|null|true|false|\\{(?:\"\\w+\":\\s*(?:\"(?:[^\"\\\\]|\\\\.)*\")?|[-+\\d.eE,\\s\\[\\]]|null|true|false)*\\})*\\})*\\})|\"(?:[^\"\\\\]|\\\\.)*\"|[^\"]+|\"", "$$1") where Len(span.cache["part"]) > 0'
          - 'replace_all_patterns(span.cache["part"], "value", "\":\\s*\"(?:[^\"\\\\]|\\\\.)*\"", "\":null") where Len(span.cache["part"]) > 0'
          - 'replace_all_patterns(span.cache["part"], "key", "^", "spanledger.usage_in.") where Len(span.cache["part"]) > 0'
          - 'set(span.cache["text"], String(span.cache["part"])) where Len(span.cache["part"]) > 0'
          - 'replace_pattern(span.cache["text"], "[}]$$", ",") where Len(span.cache["part"]) > 0'
          - 'replace_pattern(span.cache["text"], "(?s)(\"(?:[^\"\\\\]|\\\\.)*\":(?:\"\\\\\"(?:[^\"\\\\]|\\\\.)*\"),)|\"(?:[^\"\\\\]|\\\\.)*\"|[^\"]+|\"", "$$1") where Len(span.cache["part"]) > 0'
          - 'set(span.cache["part"], ParseJSON(Concat(["{", span.cache["text"], "\"\":0}"], ""))) where Len(span.cache["part"]) > 0'
          - 'keep_matching_keys(span.cache["part"], "^spanledger[.]usage_in[.]")'
          - 'merge_maps(span.cache["usage"], span.cache["part"], "upsert")'
          - 'set(span.cache["part"], span.cache["candidates"])'
          - 'keep_matching_keys(span.cache["part"], "(?i)(?:model|provider)(?:.?(?:name|id))?$")'
          - 'replace_all_patterns(span.cache["part"], "value", "(?s)^.*", "") where Len(span.cache["part"]) > 0'
          - 'set(span.cache["text"], String(span.cache["part"])) where Len(span.cache["part"]) > 0'
          - 'replace_pattern(span.cache["text"], "[}]$$", ",") where Len(span.cache["part"]) > 0'
          - 'replace_pattern(span.cache["text"], "(?s)(\"(?:[^\"\\\\]|\\\\.)*\":(?:\"\"),)|\"(?:[^\"\\\\]|\\\\.)*\"|[^\"]+|\"", "$$1") where Len(span.cache["part"]) > 0'
          - 'set(span.cache["part"], ParseJSON(Concat(["{", span.cache["text"], "\"\":0}"], ""))) where Len(span.cache["part"]) > 0'
          - 'keep_matching_keys(span.cache["part"], "(?i)(?:model|provider)(?:.?(?:name|id))?$")'
          - 'merge_maps(span.cache["usage"], span.cache["part"], "insert") where Len(span.cache["usage"]) > 0'

          # Every attribute that Spanledger does not read whole is dropped, so content under a new name is dropped too.
          - "keep_matching_keys(span.attributes, \"^(\
            agent[.]name|\
            agent_name|\
            ai[.]model|\
            ai[.]model[.]id|\
            ai[.]model[.]provider|\
            ai[.]operationId|\
            ai[.]request[.]headers[.]user-agent|\
            ai[.]response[.]id|\
            ai[.]response[.]model|\
            ai[.]response[.]msToFirstChunk|\
            ai[.]settings[.]context[.]projectId|\
            ai[.]settings[.]context[.]project_id|\
            ai[.]settings[.]context[.]sessionId|\
            ai[.]settings[.]context[.]session_id|\
            ai[.]settings[.]context[.]tenant|\
            ai[.]settings[.]context[.]tenantId|\
            ai[.]settings[.]context[.]tenant_id|\
            ai[.]settings[.]context[.]userId|\
            ai[.]settings[.]context[.]user_id|\
            ai[.]stream[.]msToFirstChunk|\
            ai[.]telemetry[.]functionId|\
            ai[.]telemetry[.]metadata[.]projectId|\
            ai[.]telemetry[.]metadata[.]project_id|\
            ai[.]telemetry[.]metadata[.]sessionId|\
            ai[.]telemetry[.]metadata[.]session_id|\
            ai[.]telemetry[.]metadata[.]tenant|\
            ai[.]telemetry[.]metadata[.]tenantId|\
            ai[.]telemetry[.]metadata[.]tenant_id|\
            ai[.]telemetry[.]metadata[.]userId|\
            ai[.]telemetry[.]metadata[.]user_id|\
            ai[.]toolCall[.]name|\
            ai[.]usage[.].*|\
            anthropic[.]message[.]stop_details[.]category|\
            anthropic[.]message[.]stop_reason|\
            anthropic[.]provider|\
            anthropic[.]response[.]service_tier|\
            anthropic[.]usage[.].*|\
            cache_creation_tokens|\
            cache_read_tokens|\
            canonical_model|\
            code[.]module[.]name|\
            codex[.]turn[.]token_usage[.]total_tokens|\
            codex[.]usage[.]total_tokens|\
            cost_usd|\
            deployment[.]environment|\
            deployment[.]environment[.]name|\
            duration|\
            embedding[.]model_name|\
            enduser[.]id|\
            error[.]type|\
            gcp[.]vertex[.]agent[.]session_id|\
            gen_ai[.]agent[.]id|\
            gen_ai[.]agent[.]name|\
            gen_ai[.]aggregated_usage[.].*|\
            gen_ai[.]application_name|\
            gen_ai[.]client[.]operation[.]time_to_first_chunk|\
            gen_ai[.]conversation[.]id|\
            gen_ai[.]cost[.].*|\
            gen_ai[.]environment|\
            gen_ai[.]is_streaming|\
            gen_ai[.]model|\
            gen_ai[.]openai[.]request[.]service_tier|\
            gen_ai[.]openai[.]response[.]service_tier|\
            gen_ai[.]operation[.]name|\
            gen_ai[.]output[.]type|\
            gen_ai[.]provider[.]name|\
            gen_ai[.]request[.]is_stream|\
            gen_ai[.]request[.]model|\
            gen_ai[.]request[.]service_tier|\
            gen_ai[.]request[.]stream|\
            gen_ai[.]response[.]id|\
            gen_ai[.]response[.]model|\
            gen_ai[.]response[.]service_tier|\
            gen_ai[.]response[.]time_to_first_chunk|\
            gen_ai[.]server[.]time_to_first_token|\
            gen_ai[.]system|\
            gen_ai[.]usage[.].*|\
            genkit:metadata:subtype|\
            genkit:name|\
            genkit:sessionId|\
            genkit:type|\
            http[.]route|\
            input_tokens|\
            langfuse[.]environment|\
            langfuse[.]observation[.]completion_start_time|\
            langfuse[.]observation[.]cost_details|\
            langfuse[.]observation[.]level|\
            langfuse[.]observation[.]metadata[.]ls_provider|\
            langfuse[.]observation[.]metadata[.]projectId|\
            langfuse[.]observation[.]metadata[.]project_id|\
            langfuse[.]observation[.]metadata[.]service_tier|\
            langfuse[.]observation[.]metadata[.]sessionId|\
            langfuse[.]observation[.]metadata[.]session_id|\
            langfuse[.]observation[.]metadata[.]tenant|\
            langfuse[.]observation[.]metadata[.]tenantId|\
            langfuse[.]observation[.]metadata[.]tenant_id|\
            langfuse[.]observation[.]metadata[.]userId|\
            langfuse[.]observation[.]metadata[.]user_id|\
            langfuse[.]observation[.]model|\
            langfuse[.]observation[.]model[.]name|\
            langfuse[.]observation[.]type|\
            langfuse[.]observation[.]usage_details|\
            langfuse[.]session[.]id|\
            langfuse[.]trace[.]metadata[.]projectId|\
            langfuse[.]trace[.]metadata[.]project_id|\
            langfuse[.]trace[.]metadata[.]sessionId|\
            langfuse[.]trace[.]metadata[.]session_id|\
            langfuse[.]trace[.]metadata[.]tenant|\
            langfuse[.]trace[.]metadata[.]tenantId|\
            langfuse[.]trace[.]metadata[.]tenant_id|\
            langfuse[.]trace[.]metadata[.]userId|\
            langfuse[.]trace[.]metadata[.]user_id|\
            langfuse[.]user[.]id|\
            langsmith[.]metadata[.]conversation_id|\
            langsmith[.]metadata[.]langgraph_node|\
            langsmith[.]metadata[.]lc_agent_name|\
            langsmith[.]metadata[.]ls_model_name|\
            langsmith[.]metadata[.]ls_provider|\
            langsmith[.]metadata[.]projectId|\
            langsmith[.]metadata[.]project_id|\
            langsmith[.]metadata[.]sessionId|\
            langsmith[.]metadata[.]session_id|\
            langsmith[.]metadata[.]tenant|\
            langsmith[.]metadata[.]tenantId|\
            langsmith[.]metadata[.]tenant_id|\
            langsmith[.]metadata[.]thread_id|\
            langsmith[.]metadata[.]userId|\
            langsmith[.]metadata[.]user_id|\
            langsmith[.]span[.]kind|\
            litellm[.]cache_hit|\
            litellm[.]call_id|\
            litellm[.]cost[.].*|\
            litellm[.]end_user[.]id|\
            litellm[.]request[.]streaming|\
            llm[.]cost[.].*|\
            llm[.]is_streaming|\
            llm[.]model|\
            llm[.]model_name|\
            llm[.]provider|\
            llm[.]request[.]model|\
            llm[.]request[.]model_name|\
            llm[.]request[.]type|\
            llm[.]response[.]model|\
            llm[.]response[.]model_name|\
            llm[.]system|\
            llm[.]token_count[.].*|\
            llm[.]usage[.].*|\
            llm[.]user|\
            logfire[.]span_type|\
            mastra[.]metadata[.]projectId|\
            mastra[.]metadata[.]project_id|\
            mastra[.]metadata[.]resourceId|\
            mastra[.]metadata[.]sessionId|\
            mastra[.]metadata[.]session_id|\
            mastra[.]metadata[.]tenant|\
            mastra[.]metadata[.]tenantId|\
            mastra[.]metadata[.]tenant_id|\
            mastra[.]metadata[.]threadId|\
            mastra[.]metadata[.]userId|\
            mastra[.]metadata[.]user_id|\
            metadata[.]usage_object|\
            metadata[.]user_api_key_alias|\
            metadata[.]user_api_key_end_user_id|\
            metadata[.]user_api_key_project_alias|\
            metadata[.]user_api_key_project_id|\
            metadata[.]user_api_key_user_id|\
            mlflow[.]llm[.]model|\
            mlflow[.]llm[.]provider|\
            mlflow[.]spanType|\
            model|\
            model_id|\
            model_name|\
            openai[.]request[.]service_tier|\
            openai[.]response[.]service_tier|\
            openinference[.]span[.]kind|\
            operation[.]cost|\
            output[.]mime_type|\
            output_tokens|\
            request_id|\
            server[.]address|\
            service[.]name|\
            service[.]version|\
            session[.]id|\
            spanledger[.].*|\
            spring[.]ai[.]chat[.]client[.]conversation[.]id|\
            success|\
            telemetry[.]sdk[.]name|\
            tenant[.]id|\
            traceloop[.]association[.]properties[.]projectId|\
            traceloop[.]association[.]properties[.]project_id|\
            traceloop[.]association[.]properties[.]sessionId|\
            traceloop[.]association[.]properties[.]session_id|\
            traceloop[.]association[.]properties[.]tenant|\
            traceloop[.]association[.]properties[.]tenantId|\
            traceloop[.]association[.]properties[.]tenant_id|\
            traceloop[.]association[.]properties[.]userId|\
            traceloop[.]association[.]properties[.]user_id|\
            traceloop[.]span[.]kind|\
            ttft_ms|\
            user[.]account_uuid|\
            user[.]email|\
            user[.]id|\
            vcs[.]repository[.]name\
            )$\")"
          - 'merge_maps(span.attributes, span.cache["usage"], "insert")'
          - 'set(span.attributes["ai.response.providerMetadata"], String(span.cache["ai.response.providerMetadata"])) where IsMap(span.cache["ai.response.providerMetadata"])'
          - 'set(span.attributes["embedding.invocation_parameters"], String(span.cache["embedding.invocation_parameters"])) where IsMap(span.cache["embedding.invocation_parameters"])'
          - 'set(span.attributes["gen_ai.request.structured_output_schema"], String(span.cache["gen_ai.request.structured_output_schema"])) where IsMap(span.cache["gen_ai.request.structured_output_schema"])'
          - 'set(span.attributes["hidden_params"], String(span.cache["hidden_params"])) where IsMap(span.cache["hidden_params"])'
          - 'set(span.attributes["langfuse.observation.model.parameters"], String(span.cache["langfuse.observation.model.parameters"])) where IsMap(span.cache["langfuse.observation.model.parameters"])'
          - 'set(span.attributes["llm.invocation_parameters"], String(span.cache["llm.invocation_parameters"])) where IsMap(span.cache["llm.invocation_parameters"])'
          - 'set(span.attributes["mlflow.llm.cost"], String(span.cache["mlflow.llm.cost"])) where IsMap(span.cache["mlflow.llm.cost"])'
          - 'set(span.attributes["output.value"], String(span.cache["output.value"])) where IsMap(span.cache["output.value"])'

          # An error's message may quote a prompt, and some emitters put it where the type belongs.
          - 'delete_key(span.attributes, "error.type") where IsMap(span.attributes["error.type"]) or IsList(span.attributes["error.type"])'
          - 'set(span.attributes["error.type"], "_OTHER") where IsString(span.attributes["error.type"]) and IsMatch(span.attributes["error.type"], "\\S") and not (Len(span.attributes["error.type"]) <= 100 and IsMatch(span.attributes["error.type"], "^(?:<class ''([\\w$]+(?:(?:[.-]|::|\\.<locals>\\.)[\\w$]+)*)''>|[\\w$]+(?:(?:[.-]|::|\\.<locals>\\.)[\\w$]+)*)$"))'
          - 'set(span.status.message, "")'
          # Links are not read, and their attributes may hold anything.
          - 'set(span.links, nil)'
      - context: spanevent
        statements:
          # Events tell the time of the first token and the type of an error.
          - 'keep_keys(spanevent.attributes, ["exception.type"])'
          - 'delete_key(spanevent.attributes, "exception.type") where IsMap(spanevent.attributes["exception.type"]) or IsList(spanevent.attributes["exception.type"])'
          - 'set(spanevent.attributes["exception.type"], "_OTHER") where IsString(spanevent.attributes["exception.type"]) and IsMatch(spanevent.attributes["exception.type"], "\\S") and not (Len(spanevent.attributes["exception.type"]) <= 100 and IsMatch(spanevent.attributes["exception.type"], "^(?:<class ''([\\w$]+(?:(?:[.-]|::|\\.<locals>\\.)[\\w$]+)*)''>|[\\w$]+(?:(?:[.-]|::|\\.<locals>\\.)[\\w$]+)*)$"))'
          - 'set(spanevent.name, "event") where not (spanevent.name == "First Token Stream Event" or spanevent.name == "exception" or spanevent.name == "gen_ai.content.completion.chunk" or spanevent.name == "llm.content.completion.chunk" or spanevent.name == "exception")'
      - context: resource
        statements:
          # A command line may hold a prompt.
          - 'delete_key(resource.attributes, "process.command_args")'
          - 'delete_key(resource.attributes, "process.command_line")'
    log_statements:
      - context: log
        statements:
          # A body is never read.
          - 'set(log.body, "")'

          # Of prompts and replies, only the length is kept. If an older Collector refuses Concat or Values, delete
          # the statements that use them: no cost depends on a length.
          - 'set(log.cache["spanledger.length.ai.prompt"], log.attributes["ai.prompt"]) where IsString(log.attributes["ai.prompt"])'
          - 'replace_pattern(log.cache["spanledger.length.ai.prompt"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.ai.prompt"])'
          - 'set(log.attributes["spanledger.length.ai.prompt"], Len(Split(log.cache["spanledger.length.ai.prompt"], ""))) where IsString(log.cache["spanledger.length.ai.prompt"])'
          - 'set(log.cache["spanledger.length.ai.prompt.messages"], log.attributes["ai.prompt.messages"]) where IsString(log.attributes["ai.prompt.messages"])'
          - 'replace_pattern(log.cache["spanledger.length.ai.prompt.messages"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.ai.prompt.messages"])'
          - 'set(log.attributes["spanledger.length.ai.prompt.messages"], Len(Split(log.cache["spanledger.length.ai.prompt.messages"], ""))) where IsString(log.cache["spanledger.length.ai.prompt.messages"])'
          - 'set(log.cache["spanledger.length.ai.response.object"], log.attributes["ai.response.object"]) where IsString(log.attributes["ai.response.object"])'
          - 'replace_pattern(log.cache["spanledger.length.ai.response.object"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.ai.response.object"])'
          - 'set(log.attributes["spanledger.length.ai.response.object"], Len(Split(log.cache["spanledger.length.ai.response.object"], ""))) where IsString(log.cache["spanledger.length.ai.response.object"])'
          - 'set(log.cache["spanledger.length.ai.response.text"], log.attributes["ai.response.text"]) where IsString(log.attributes["ai.response.text"])'
          - 'replace_pattern(log.cache["spanledger.length.ai.response.text"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.ai.response.text"])'
          - 'set(log.attributes["spanledger.length.ai.response.text"], Len(Split(log.cache["spanledger.length.ai.response.text"], ""))) where IsString(log.cache["spanledger.length.ai.response.text"])'
          - 'set(log.cache["spanledger.length.gen_ai.completion"], log.attributes["gen_ai.completion"]) where IsString(log.attributes["gen_ai.completion"])'
          - 'replace_pattern(log.cache["spanledger.length.gen_ai.completion"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.gen_ai.completion"])'
          - 'set(log.attributes["spanledger.length.gen_ai.completion"], Len(Split(log.cache["spanledger.length.gen_ai.completion"], ""))) where IsString(log.cache["spanledger.length.gen_ai.completion"])'
          - 'set(log.cache["spanledger.length.gen_ai.input.messages"], log.attributes["gen_ai.input.messages"]) where IsString(log.attributes["gen_ai.input.messages"])'
          - 'replace_pattern(log.cache["spanledger.length.gen_ai.input.messages"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.gen_ai.input.messages"])'
          - 'set(log.attributes["spanledger.length.gen_ai.input.messages"], Len(Split(log.cache["spanledger.length.gen_ai.input.messages"], ""))) where IsString(log.cache["spanledger.length.gen_ai.input.messages"])'
          - 'set(log.cache["spanledger.length.gen_ai.output.messages"], log.attributes["gen_ai.output.messages"]) where IsString(log.attributes["gen_ai.output.messages"])'
          - 'replace_pattern(log.cache["spanledger.length.gen_ai.output.messages"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.gen_ai.output.messages"])'
          - 'set(log.attributes["spanledger.length.gen_ai.output.messages"], Len(Split(log.cache["spanledger.length.gen_ai.output.messages"], ""))) where IsString(log.cache["spanledger.length.gen_ai.output.messages"])'
          - 'set(log.cache["spanledger.length.gen_ai.prompt"], log.attributes["gen_ai.prompt"]) where IsString(log.attributes["gen_ai.prompt"])'
          - 'replace_pattern(log.cache["spanledger.length.gen_ai.prompt"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.gen_ai.prompt"])'
          - 'set(log.attributes["spanledger.length.gen_ai.prompt"], Len(Split(log.cache["spanledger.length.gen_ai.prompt"], ""))) where IsString(log.cache["spanledger.length.gen_ai.prompt"])'
          - 'set(log.cache["spanledger.length.genkit:input"], log.attributes["genkit:input"]) where IsString(log.attributes["genkit:input"])'
          - 'replace_pattern(log.cache["spanledger.length.genkit:input"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.genkit:input"])'
          - 'set(log.attributes["spanledger.length.genkit:input"], Len(Split(log.cache["spanledger.length.genkit:input"], ""))) where IsString(log.cache["spanledger.length.genkit:input"])'
          - 'set(log.cache["spanledger.length.input.value"], log.attributes["input.value"]) where IsString(log.attributes["input.value"])'
          - 'replace_pattern(log.cache["spanledger.length.input.value"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.input.value"])'
          - 'set(log.attributes["spanledger.length.input.value"], Len(Split(log.cache["spanledger.length.input.value"], ""))) where IsString(log.cache["spanledger.length.input.value"])'
          - 'set(log.cache["spanledger.length.langfuse.observation.input"], log.attributes["langfuse.observation.input"]) where IsString(log.attributes["langfuse.observation.input"])'
          - 'replace_pattern(log.cache["spanledger.length.langfuse.observation.input"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.langfuse.observation.input"])'
          - 'set(log.attributes["spanledger.length.langfuse.observation.input"], Len(Split(log.cache["spanledger.length.langfuse.observation.input"], ""))) where IsString(log.cache["spanledger.length.langfuse.observation.input"])'
          - 'set(log.cache["spanledger.length.langfuse.observation.output"], log.attributes["langfuse.observation.output"]) where IsString(log.attributes["langfuse.observation.output"])'
          - 'replace_pattern(log.cache["spanledger.length.langfuse.observation.output"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.langfuse.observation.output"])'
          - 'set(log.attributes["spanledger.length.langfuse.observation.output"], Len(Split(log.cache["spanledger.length.langfuse.observation.output"], ""))) where IsString(log.cache["spanledger.length.langfuse.observation.output"])'
          - 'set(log.cache["all messages"], log.attributes)'
          - 'keep_matching_keys(log.cache["all messages"], "^gen_ai[.]completion(?:[.].*)?(?:[.]content|[.]text)$|^gen_ai[.]prompt(?:[.].*)?(?:[.]content|[.]text)$|^llm[.]input_messages(?:[.].*)?(?:[.]content|[.]text)$|^llm[.]output_messages(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(log.cache["messages"], log.cache["all messages"])'
          - 'keep_matching_keys(log.cache["messages"], "^gen_ai[.]completion(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(log.cache["spanledger.length.gen_ai.completion.*"], Concat(Values(log.cache["messages"]), "")) where Len(log.cache["messages"]) > 0'
          - 'replace_pattern(log.cache["spanledger.length.gen_ai.completion.*"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.gen_ai.completion.*"])'
          - 'set(log.attributes["spanledger.length.gen_ai.completion.*"], Len(Split(log.cache["spanledger.length.gen_ai.completion.*"], ""))) where IsString(log.cache["spanledger.length.gen_ai.completion.*"])'
          - 'set(log.cache["messages"], log.cache["all messages"])'
          - 'keep_matching_keys(log.cache["messages"], "^gen_ai[.]prompt(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(log.cache["spanledger.length.gen_ai.prompt.*"], Concat(Values(log.cache["messages"]), "")) where Len(log.cache["messages"]) > 0'
          - 'replace_pattern(log.cache["spanledger.length.gen_ai.prompt.*"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.gen_ai.prompt.*"])'
          - 'set(log.attributes["spanledger.length.gen_ai.prompt.*"], Len(Split(log.cache["spanledger.length.gen_ai.prompt.*"], ""))) where IsString(log.cache["spanledger.length.gen_ai.prompt.*"])'
          - 'set(log.cache["messages"], log.cache["all messages"])'
          - 'keep_matching_keys(log.cache["messages"], "^llm[.]input_messages(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(log.cache["spanledger.length.llm.input_messages.*"], Concat(Values(log.cache["messages"]), "")) where Len(log.cache["messages"]) > 0'
          - 'replace_pattern(log.cache["spanledger.length.llm.input_messages.*"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.llm.input_messages.*"])'
          - 'set(log.attributes["spanledger.length.llm.input_messages.*"], Len(Split(log.cache["spanledger.length.llm.input_messages.*"], ""))) where IsString(log.cache["spanledger.length.llm.input_messages.*"])'
          - 'set(log.cache["messages"], log.cache["all messages"])'
          - 'keep_matching_keys(log.cache["messages"], "^llm[.]output_messages(?:[.].*)?(?:[.]content|[.]text)$")'
          - 'set(log.cache["spanledger.length.llm.output_messages.*"], Concat(Values(log.cache["messages"]), "")) where Len(log.cache["messages"]) > 0'
          - 'replace_pattern(log.cache["spanledger.length.llm.output_messages.*"], "[\\x{10000}-\\x{10FFFF}]", "..") where IsString(log.cache["spanledger.length.llm.output_messages.*"])'
          - 'set(log.attributes["spanledger.length.llm.output_messages.*"], Len(Split(log.cache["spanledger.length.llm.output_messages.*"], ""))) where IsString(log.cache["spanledger.length.llm.output_messages.*"])'

          # Some attributes hold usage or settings beside content. The parts that Spanledger reads are set aside.
          - 'set(log.cache["ai.response.providerMetadata"], {}) where log.attributes["ai.response.providerMetadata"] != nil'
          - 'set(log.cache["parsed ai.response.providerMetadata"], ParseJSON(log.attributes["ai.response.providerMetadata"])) where IsString(log.attributes["ai.response.providerMetadata"])'
          - 'set(log.cache["parsed ai.response.providerMetadata"], log.attributes["ai.response.providerMetadata"]) where IsMap(log.attributes["ai.response.providerMetadata"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheCreationInputTokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["cacheReadInputTokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation"]["ephemeral_1h_input_tokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_creation_input_tokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["cache_read_input_tokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["inference_geo"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["input_tokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["server_tool_use"]["web_search_requests"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["service_tier"])'
          - 'set(log.cache["ai.response.providerMetadata"]["anthropic"]["usage"]["speed"], log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["speed"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["speed"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["speed"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["anthropic"]["usage"]["speed"])'
          - 'set(log.cache["ai.response.providerMetadata"]["azure"]["cachedPromptTokens"], log.cache["parsed ai.response.providerMetadata"]["azure"]["cachedPromptTokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["azure"]) and log.cache["parsed ai.response.providerMetadata"]["azure"]["cachedPromptTokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["azure"]["cachedPromptTokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["azure"]["cachedPromptTokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["azure"]["reasoningTokens"], log.cache["parsed ai.response.providerMetadata"]["azure"]["reasoningTokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["azure"]) and log.cache["parsed ai.response.providerMetadata"]["azure"]["reasoningTokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["azure"]["reasoningTokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["azure"]["reasoningTokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["azure"]["serviceTier"], log.cache["parsed ai.response.providerMetadata"]["azure"]["serviceTier"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["azure"]) and log.cache["parsed ai.response.providerMetadata"]["azure"]["serviceTier"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["azure"]["serviceTier"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["azure"]["serviceTier"])'
          - 'set(log.cache["ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"], log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["bedrock"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheReadInputTokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"], log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["bedrock"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["bedrock"]["usage"]["cacheWriteInputTokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["gateway"]["cost"], log.cache["parsed ai.response.providerMetadata"]["gateway"]["cost"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["gateway"]) and log.cache["parsed ai.response.providerMetadata"]["gateway"]["cost"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["gateway"]["cost"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["gateway"]["cost"])'
          - 'set(log.cache["ai.response.providerMetadata"]["google"]["serviceTier"], log.cache["parsed ai.response.providerMetadata"]["google"]["serviceTier"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]) and log.cache["parsed ai.response.providerMetadata"]["google"]["serviceTier"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["serviceTier"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["google"]["serviceTier"])'
          - 'set(log.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"], log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["cachedContentTokenCount"])'
          - 'set(log.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"], log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["candidatesTokenCount"])'
          - 'set(log.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"], log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["serviceTier"])'
          - 'set(log.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"], log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["thoughtsTokenCount"])'
          - 'set(log.cache["ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"], log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["google"]["usageMetadata"]["trafficType"])'
          - 'set(log.cache["ai.response.providerMetadata"]["openai"]["cachedPromptTokens"], log.cache["parsed ai.response.providerMetadata"]["openai"]["cachedPromptTokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["openai"]) and log.cache["parsed ai.response.providerMetadata"]["openai"]["cachedPromptTokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["openai"]["cachedPromptTokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["openai"]["cachedPromptTokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["openai"]["reasoningTokens"], log.cache["parsed ai.response.providerMetadata"]["openai"]["reasoningTokens"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["openai"]) and log.cache["parsed ai.response.providerMetadata"]["openai"]["reasoningTokens"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["openai"]["reasoningTokens"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["openai"]["reasoningTokens"])'
          - 'set(log.cache["ai.response.providerMetadata"]["openai"]["serviceTier"], log.cache["parsed ai.response.providerMetadata"]["openai"]["serviceTier"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["openai"]) and log.cache["parsed ai.response.providerMetadata"]["openai"]["serviceTier"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["openai"]["serviceTier"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["openai"]["serviceTier"])'
          - 'set(log.cache["ai.response.providerMetadata"]["openrouter"]["usage"]["cost"], log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["cost"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["openrouter"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]) and log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["cost"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["cost"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["cost"])'
          - 'set(log.cache["ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"], log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["openrouter"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]) and log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["openrouter"]["usage"]["costDetails"]["upstreamInferenceCost"])'
          - 'set(log.cache["ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"], log.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["perplexity"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]) and log.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["perplexity"]["cost"]["totalCost"])'
          - 'set(log.cache["ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"], log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["cachedContentTokenCount"])'
          - 'set(log.cache["ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"], log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["candidatesTokenCount"])'
          - 'set(log.cache["ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"], log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["thoughtsTokenCount"])'
          - 'set(log.cache["ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"], log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"]) where IsMap(log.cache["parsed ai.response.providerMetadata"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]) and IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]) and log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"] != nil and not IsMap(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"]) and not IsList(log.cache["parsed ai.response.providerMetadata"]["vertex"]["usageMetadata"]["trafficType"])'
          - 'set(log.cache["found"], ExtractPatterns(log.attributes["ai.response.providerMetadata"], "(?P<member>\"type\": ?\"(advisor_message|fallback_message)\")")) where IsString(log.attributes["ai.response.providerMetadata"])'
          - 'merge_maps(log.cache["ai.response.providerMetadata"], ParseJSON(Concat(["{", log.cache["found"]["member"], "}"], "")), "upsert") where IsString(log.attributes["ai.response.providerMetadata"]) and log.cache["found"]["member"] != nil'
          - 'set(log.cache["embedding.invocation_parameters"], {}) where log.attributes["embedding.invocation_parameters"] != nil'
          - 'set(log.cache["parsed embedding.invocation_parameters"], ParseJSON(log.attributes["embedding.invocation_parameters"])) where IsString(log.attributes["embedding.invocation_parameters"])'
          - 'set(log.cache["parsed embedding.invocation_parameters"], log.attributes["embedding.invocation_parameters"]) where IsMap(log.attributes["embedding.invocation_parameters"])'
          - 'set(log.cache["embedding.invocation_parameters"]["model"], log.cache["parsed embedding.invocation_parameters"]["model"]) where IsMap(log.cache["parsed embedding.invocation_parameters"]) and log.cache["parsed embedding.invocation_parameters"]["model"] != nil and not IsMap(log.cache["parsed embedding.invocation_parameters"]["model"]) and not IsList(log.cache["parsed embedding.invocation_parameters"]["model"])'
          - 'set(log.cache["error.message"], {}) where log.attributes["error.message"] != nil'
          - 'set(log.cache["gen_ai.request.structured_output_schema"], {}) where log.attributes["gen_ai.request.structured_output_schema"] != nil'
          - 'set(log.cache["hidden_params"], {}) where log.attributes["hidden_params"] != nil'
          - 'set(log.cache["found"], ExtractPatterns(log.attributes["hidden_params"], "(?P<member>\"response_cost\": ?([\\d.e-]{1,40}))")) where IsString(log.attributes["hidden_params"])'
          - 'merge_maps(log.cache["hidden_params"], ParseJSON(Concat(["{", log.cache["found"]["member"], "}"], "")), "upsert") where IsString(log.attributes["hidden_params"]) and log.cache["found"]["member"] != nil'
          - 'set(log.cache["langfuse.observation.model.parameters"], {}) where log.attributes["langfuse.observation.model.parameters"] != nil'
          - 'set(log.cache["parsed langfuse.observation.model.parameters"], ParseJSON(log.attributes["langfuse.observation.model.parameters"])) where IsString(log.attributes["langfuse.observation.model.parameters"])'
          - 'set(log.cache["parsed langfuse.observation.model.parameters"], log.attributes["langfuse.observation.model.parameters"]) where IsMap(log.attributes["langfuse.observation.model.parameters"])'
          - 'set(log.cache["langfuse.observation.model.parameters"]["service_tier"], log.cache["parsed langfuse.observation.model.parameters"]["service_tier"]) where IsMap(log.cache["parsed langfuse.observation.model.parameters"]) and log.cache["parsed langfuse.observation.model.parameters"]["service_tier"] != nil and not IsMap(log.cache["parsed langfuse.observation.model.parameters"]["service_tier"]) and not IsList(log.cache["parsed langfuse.observation.model.parameters"]["service_tier"])'
          - 'set(log.cache["langfuse.observation.model.parameters"]["stream"], log.cache["parsed langfuse.observation.model.parameters"]["stream"]) where IsMap(log.cache["parsed langfuse.observation.model.parameters"]) and log.cache["parsed langfuse.observation.model.parameters"]["stream"] != nil and not IsMap(log.cache["parsed langfuse.observation.model.parameters"]["stream"]) and not IsList(log.cache["parsed langfuse.observation.model.parameters"]["stream"])'
          - 'set(log.cache["llm.invocation_parameters"], {}) where log.attributes["llm.invocation_parameters"] != nil'
          - 'set(log.cache["parsed llm.invocation_parameters"], ParseJSON(log.attributes["llm.invocation_parameters"])) where IsString(log.attributes["llm.invocation_parameters"])'
          - 'set(log.cache["parsed llm.invocation_parameters"], log.attributes["llm.invocation_parameters"]) where IsMap(log.attributes["llm.invocation_parameters"])'
          - 'set(log.cache["llm.invocation_parameters"]["inference_geo"], log.cache["parsed llm.invocation_parameters"]["inference_geo"]) where IsMap(log.cache["parsed llm.invocation_parameters"]) and log.cache["parsed llm.invocation_parameters"]["inference_geo"] != nil and not IsMap(log.cache["parsed llm.invocation_parameters"]["inference_geo"]) and not IsList(log.cache["parsed llm.invocation_parameters"]["inference_geo"])'
          - 'set(log.cache["llm.invocation_parameters"]["model"], log.cache["parsed llm.invocation_parameters"]["model"]) where IsMap(log.cache["parsed llm.invocation_parameters"]) and log.cache["parsed llm.invocation_parameters"]["model"] != nil and not IsMap(log.cache["parsed llm.invocation_parameters"]["model"]) and not IsList(log.cache["parsed llm.invocation_parameters"]["model"])'
          - 'set(log.cache["llm.invocation_parameters"]["speed"], log.cache["parsed llm.invocation_parameters"]["speed"]) where IsMap(log.cache["parsed llm.invocation_parameters"]) and log.cache["parsed llm.invocation_parameters"]["speed"] != nil and not IsMap(log.cache["parsed llm.invocation_parameters"]["speed"]) and not IsList(log.cache["parsed llm.invocation_parameters"]["speed"])'
          - 'set(log.cache["found"], ExtractPatterns(log.attributes["llm.invocation_parameters"], "(?P<member>\"service_tier\": ?\"(default|standard|flex|priority|scale|batch)\")")) where IsString(log.attributes["llm.invocation_parameters"])'
          - 'merge_maps(log.cache["llm.invocation_parameters"], ParseJSON(Concat(["{", log.cache["found"]["member"], "}"], "")), "upsert") where IsString(log.attributes["llm.invocation_parameters"]) and log.cache["found"]["member"] != nil'
          - 'set(log.cache["found"], ExtractPatterns(log.attributes["llm.invocation_parameters"], "(?P<member>\"stream\": ?(true))")) where IsString(log.attributes["llm.invocation_parameters"])'
          - 'merge_maps(log.cache["llm.invocation_parameters"], ParseJSON(Concat(["{", log.cache["found"]["member"], "}"], "")), "upsert") where IsString(log.attributes["llm.invocation_parameters"]) and log.cache["found"]["member"] != nil'
          - 'set(log.cache["found"], ExtractPatterns(log.attributes["llm.invocation_parameters"], "(?P<member>\"type\": ?\"(json_schema|json_object)\")")) where IsString(log.attributes["llm.invocation_parameters"])'
          - 'merge_maps(log.cache["llm.invocation_parameters"], ParseJSON(Concat(["{", log.cache["found"]["member"], "}"], "")), "upsert") where IsString(log.attributes["llm.invocation_parameters"]) and log.cache["found"]["member"] != nil'
          - 'set(log.cache["mlflow.llm.cost"], {}) where log.attributes["mlflow.llm.cost"] != nil'
          - 'set(log.cache["parsed mlflow.llm.cost"], ParseJSON(log.attributes["mlflow.llm.cost"])) where IsString(log.attributes["mlflow.llm.cost"])'
          - 'set(log.cache["parsed mlflow.llm.cost"], log.attributes["mlflow.llm.cost"]) where IsMap(log.attributes["mlflow.llm.cost"])'
          - 'set(log.cache["mlflow.llm.cost"]["total_cost"], log.cache["parsed mlflow.llm.cost"]["total_cost"]) where IsMap(log.cache["parsed mlflow.llm.cost"]) and log.cache["parsed mlflow.llm.cost"]["total_cost"] != nil and not IsMap(log.cache["parsed mlflow.llm.cost"]["total_cost"]) and not IsList(log.cache["parsed mlflow.llm.cost"]["total_cost"])'
          - 'set(log.cache["output.value"], {}) where log.attributes["output.value"] != nil'
          - 'set(log.cache["found"], ExtractPatterns(log.attributes["output.value"], "(?P<member>\"service_tier\": ?\"(default|standard|flex|priority|scale|batch)\")")) where IsString(log.attributes["output.value"])'
          - 'merge_maps(log.cache["output.value"], ParseJSON(Concat(["{", log.cache["found"]["member"], "}"], "")), "upsert") where IsString(log.attributes["output.value"]) and log.cache["found"]["member"] != nil'

          # So are numbers that look like usage, usage objects in JSON, and the names that may hold their model.
          - 'set(log.cache["candidates"], log.attributes)'
          - 'keep_matching_keys(log.cache["candidates"], "(?i)tokens|usage|cost|token.?(?:count|in|out|prompt|completion|total)|(?:input|output|prompt|completion|total).?token|usage(?:.?(?:metadata|raw|json))?$|(?:outputs?|output.value|response|response.?(?:data|metadata)|completion|reply)$|(?:model|provider)(?:.?(?:name|id))?$")'
          - 'delete_matching_keys(log.cache["candidates"], "^spanledger[.]")'
          - 'set(log.cache["usage"], {})'
          - 'set(log.cache["part"], log.cache["candidates"])'
          - 'keep_matching_keys(log.cache["part"], "(?i)tokens|usage|cost|token.?(?:count|in|out|prompt|completion|total)|(?:input|output|prompt|completion|total).?token")'
          - 'delete_matching_keys(log.cache["part"], "(?i)(?:^|[^i])max|limit")'
          - 'set(log.cache["text"], String(log.cache["part"])) where Len(log.cache["part"]) > 0'
          - 'replace_pattern(log.cache["text"], "[}]$$", ",") where Len(log.cache["part"]) > 0'
          - 'replace_pattern(log.cache["text"], "(?s)(\"(?:[^\"\\\\]|\\\\.)*\":(?:[0-9][-+0-9.eE]*|\"[0-9]{1,10}(?:[.][0-9]{1,20})?\"),)|\"(?:[^\"\\\\]|\\\\.)*\"|[^\"]+|\"", "$$1") where Len(log.cache["part"]) > 0'
          - 'set(log.cache["part"], ParseJSON(Concat(["{", log.cache["text"], "\"\":0}"], ""))) where Len(log.cache["part"]) > 0'
          - 'keep_matching_keys(log.cache["part"], "(?i)tokens|usage|cost|token.?(?:count|in|out|prompt|completion|total)|(?:input|output|prompt|completion|total).?token")'
          - 'merge_maps(log.cache["usage"], log.cache["part"], "upsert")'
          - 'set(log.cache["objects"], log.cache["candidates"])'
          - 'keep_matching_keys(log.cache["objects"], "(?i)usage(?:.?(?:metadata|raw|json))?$")'
          - 'replace_all_patterns(log.cache["objects"], "value", "^[{]", "\"usage\":{")'
          - 'set(log.cache["part"], log.cache["candidates"])'
          - 'keep_matching_keys(log.cache["part"], "(?i)(?:outputs?|output.value|response|response.?(?:data|metadata)|completion|reply)$")'
          - 'merge_maps(log.cache["part"], log.cache["objects"], "upsert")'
          - 'replace_all_patterns(log.cache["part"], "value", "(?s)(\"(?:usage|usage_metadata|usageMetadata|token_usage|tokenUsage)\":\\s*\\{(?:\"\\w+\":\\s*(?:\"(?:[^\"\\\\]|\\\\.)*\")?|[-+\\d.eE,\\s\\[\\]]|null|true|false|\\{(?:\"\\w+\":\\s*(?:\"(?:[^\"\\\\]|\\\\.)*\")?|[-+\\d.eE,\\s\\[\\]]|null|true|false|\\{(?:\"\\w+\":\\s*(?:\"(?:[^\"\\\\]|\\\\.)*\")?|[-+\\d.eE,\\s\\[\\]]|null|true|false)*\\})*\\})*\\})|\"(?:[^\"\\\\]|\\\\.)*\"|[^\"]+|\"", "$$1") where Len(log.cache["part"]) > 0'
          - 'replace_all_patterns(log.cache["part"], "value", "\":\\s*\"(?:[^\"\\\\]|\\\\.)*\"", "\":null") where Len(log.cache["part"]) > 0'
          - 'replace_all_patterns(log.cache["part"], "key", "^", "spanledger.usage_in.") where Len(log.cache["part"]) > 0'
          - 'set(log.cache["text"], String(log.cache["part"])) where Len(log.cache["part"]) > 0'
          - 'replace_pattern(log.cache["text"], "[}]$$", ",") where Len(log.cache["part"]) > 0'
          - 'replace_pattern(log.cache["text"], "(?s)(\"(?:[^\"\\\\]|\\\\.)*\":(?:\"\\\\\"(?:[^\"\\\\]|\\\\.)*\"),)|\"(?:[^\"\\\\]|\\\\.)*\"|[^\"]+|\"", "$$1") where Len(log.cache["part"]) > 0'
          - 'set(log.cache["part"], ParseJSON(Concat(["{", log.cache["text"], "\"\":0}"], ""))) where Len(log.cache["part"]) > 0'
          - 'keep_matching_keys(log.cache["part"], "^spanledger[.]usage_in[.]")'
          - 'merge_maps(log.cache["usage"], log.cache["part"], "upsert")'
          - 'set(log.cache["part"], log.cache["candidates"])'
          - 'keep_matching_keys(log.cache["part"], "(?i)(?:model|provider)(?:.?(?:name|id))?$")'
          - 'replace_all_patterns(log.cache["part"], "value", "(?s)^.*", "") where Len(log.cache["part"]) > 0'
          - 'set(log.cache["text"], String(log.cache["part"])) where Len(log.cache["part"]) > 0'
          - 'replace_pattern(log.cache["text"], "[}]$$", ",") where Len(log.cache["part"]) > 0'
          - 'replace_pattern(log.cache["text"], "(?s)(\"(?:[^\"\\\\]|\\\\.)*\":(?:\"\"),)|\"(?:[^\"\\\\]|\\\\.)*\"|[^\"]+|\"", "$$1") where Len(log.cache["part"]) > 0'
          - 'set(log.cache["part"], ParseJSON(Concat(["{", log.cache["text"], "\"\":0}"], ""))) where Len(log.cache["part"]) > 0'
          - 'keep_matching_keys(log.cache["part"], "(?i)(?:model|provider)(?:.?(?:name|id))?$")'
          - 'merge_maps(log.cache["usage"], log.cache["part"], "insert") where Len(log.cache["usage"]) > 0'

          # Every attribute that Spanledger does not read whole is dropped, so content under a new name is dropped too.
          - "keep_matching_keys(log.attributes, \"^(\
            agent[.]name|\
            agent_name|\
            ai[.]model|\
            ai[.]model[.]id|\
            ai[.]model[.]provider|\
            ai[.]operationId|\
            ai[.]request[.]headers[.]user-agent|\
            ai[.]response[.]id|\
            ai[.]response[.]model|\
            ai[.]response[.]msToFirstChunk|\
            ai[.]settings[.]context[.]projectId|\
            ai[.]settings[.]context[.]project_id|\
            ai[.]settings[.]context[.]sessionId|\
            ai[.]settings[.]context[.]session_id|\
            ai[.]settings[.]context[.]tenant|\
            ai[.]settings[.]context[.]tenantId|\
            ai[.]settings[.]context[.]tenant_id|\
            ai[.]settings[.]context[.]userId|\
            ai[.]settings[.]context[.]user_id|\
            ai[.]stream[.]msToFirstChunk|\
            ai[.]telemetry[.]functionId|\
            ai[.]telemetry[.]metadata[.]projectId|\
            ai[.]telemetry[.]metadata[.]project_id|\
            ai[.]telemetry[.]metadata[.]sessionId|\
            ai[.]telemetry[.]metadata[.]session_id|\
            ai[.]telemetry[.]metadata[.]tenant|\
            ai[.]telemetry[.]metadata[.]tenantId|\
            ai[.]telemetry[.]metadata[.]tenant_id|\
            ai[.]telemetry[.]metadata[.]userId|\
            ai[.]telemetry[.]metadata[.]user_id|\
            ai[.]toolCall[.]name|\
            ai[.]usage[.].*|\
            anthropic[.]message[.]stop_details[.]category|\
            anthropic[.]message[.]stop_reason|\
            anthropic[.]provider|\
            anthropic[.]response[.]service_tier|\
            anthropic[.]usage[.].*|\
            attempt|\
            auth_mode|\
            auth_type|\
            cache_creation_1h_tokens|\
            cache_creation_5m_tokens|\
            cache_creation_tokens|\
            cache_read_tokens|\
            cache_write_token_count|\
            cached_content_token_count|\
            cached_token_count|\
            canonical_model|\
            code[.]module[.]name|\
            codex[.]turn[.]token_usage[.]total_tokens|\
            codex[.]usage[.]total_tokens|\
            conversation[.]id|\
            cost_usd|\
            deployment[.]environment|\
            deployment[.]environment[.]name|\
            duration|\
            duration_ms|\
            embedding[.]model_name|\
            endpoint|\
            enduser[.]id|\
            error[.]type|\
            event[.]kind|\
            event[.]name|\
            event[.]sequence|\
            event[.]timestamp|\
            gcp[.]vertex[.]agent[.]session_id|\
            gen_ai[.]agent[.]id|\
            gen_ai[.]agent[.]name|\
            gen_ai[.]aggregated_usage[.].*|\
            gen_ai[.]application_name|\
            gen_ai[.]client[.]operation[.]time_to_first_chunk|\
            gen_ai[.]conversation[.]id|\
            gen_ai[.]cost[.].*|\
            gen_ai[.]environment|\
            gen_ai[.]is_streaming|\
            gen_ai[.]model|\
            gen_ai[.]openai[.]request[.]service_tier|\
            gen_ai[.]openai[.]response[.]service_tier|\
            gen_ai[.]operation[.]name|\
            gen_ai[.]output[.]type|\
            gen_ai[.]provider[.]name|\
            gen_ai[.]request[.]is_stream|\
            gen_ai[.]request[.]model|\
            gen_ai[.]request[.]service_tier|\
            gen_ai[.]request[.]stream|\
            gen_ai[.]response[.]id|\
            gen_ai[.]response[.]model|\
            gen_ai[.]response[.]service_tier|\
            gen_ai[.]response[.]time_to_first_chunk|\
            gen_ai[.]server[.]time_to_first_token|\
            gen_ai[.]system|\
            gen_ai[.]usage[.].*|\
            genkit:metadata:subtype|\
            genkit:name|\
            genkit:sessionId|\
            genkit:type|\
            http[.]response[.]status_code|\
            http[.]route|\
            input_token_count|\
            input_tokens|\
            installation[.]id|\
            langfuse[.]environment|\
            langfuse[.]observation[.]completion_start_time|\
            langfuse[.]observation[.]cost_details|\
            langfuse[.]observation[.]level|\
            langfuse[.]observation[.]metadata[.]ls_provider|\
            langfuse[.]observation[.]metadata[.]projectId|\
            langfuse[.]observation[.]metadata[.]project_id|\
            langfuse[.]observation[.]metadata[.]service_tier|\
            langfuse[.]observation[.]metadata[.]sessionId|\
            langfuse[.]observation[.]metadata[.]session_id|\
            langfuse[.]observation[.]metadata[.]tenant|\
            langfuse[.]observation[.]metadata[.]tenantId|\
            langfuse[.]observation[.]metadata[.]tenant_id|\
            langfuse[.]observation[.]metadata[.]userId|\
            langfuse[.]observation[.]metadata[.]user_id|\
            langfuse[.]observation[.]model|\
            langfuse[.]observation[.]model[.]name|\
            langfuse[.]observation[.]type|\
            langfuse[.]observation[.]usage_details|\
            langfuse[.]session[.]id|\
            langfuse[.]trace[.]metadata[.]projectId|\
            langfuse[.]trace[.]metadata[.]project_id|\
            langfuse[.]trace[.]metadata[.]sessionId|\
            langfuse[.]trace[.]metadata[.]session_id|\
            langfuse[.]trace[.]metadata[.]tenant|\
            langfuse[.]trace[.]metadata[.]tenantId|\
            langfuse[.]trace[.]metadata[.]tenant_id|\
            langfuse[.]trace[.]metadata[.]userId|\
            langfuse[.]trace[.]metadata[.]user_id|\
            langfuse[.]user[.]id|\
            langsmith[.]metadata[.]conversation_id|\
            langsmith[.]metadata[.]langgraph_node|\
            langsmith[.]metadata[.]lc_agent_name|\
            langsmith[.]metadata[.]ls_model_name|\
            langsmith[.]metadata[.]ls_provider|\
            langsmith[.]metadata[.]projectId|\
            langsmith[.]metadata[.]project_id|\
            langsmith[.]metadata[.]sessionId|\
            langsmith[.]metadata[.]session_id|\
            langsmith[.]metadata[.]tenant|\
            langsmith[.]metadata[.]tenantId|\
            langsmith[.]metadata[.]tenant_id|\
            langsmith[.]metadata[.]thread_id|\
            langsmith[.]metadata[.]userId|\
            langsmith[.]metadata[.]user_id|\
            langsmith[.]span[.]kind|\
            litellm[.]cache_hit|\
            litellm[.]call_id|\
            litellm[.]cost[.].*|\
            litellm[.]end_user[.]id|\
            litellm[.]request[.]streaming|\
            llm[.]cost[.].*|\
            llm[.]is_streaming|\
            llm[.]model|\
            llm[.]model_name|\
            llm[.]provider|\
            llm[.]request[.]model|\
            llm[.]request[.]model_name|\
            llm[.]request[.]type|\
            llm[.]response[.]model|\
            llm[.]response[.]model_name|\
            llm[.]system|\
            llm[.]token_count[.].*|\
            llm[.]usage[.].*|\
            llm[.]user|\
            logfire[.]span_type|\
            mastra[.]metadata[.]projectId|\
            mastra[.]metadata[.]project_id|\
            mastra[.]metadata[.]resourceId|\
            mastra[.]metadata[.]sessionId|\
            mastra[.]metadata[.]session_id|\
            mastra[.]metadata[.]tenant|\
            mastra[.]metadata[.]tenantId|\
            mastra[.]metadata[.]tenant_id|\
            mastra[.]metadata[.]threadId|\
            mastra[.]metadata[.]userId|\
            mastra[.]metadata[.]user_id|\
            metadata[.]usage_object|\
            metadata[.]user_api_key_alias|\
            metadata[.]user_api_key_end_user_id|\
            metadata[.]user_api_key_project_alias|\
            metadata[.]user_api_key_project_id|\
            metadata[.]user_api_key_user_id|\
            mlflow[.]llm[.]model|\
            mlflow[.]llm[.]provider|\
            mlflow[.]spanType|\
            model|\
            model_id|\
            model_name|\
            openai[.]request[.]service_tier|\
            openai[.]response[.]service_tier|\
            openinference[.]span[.]kind|\
            operation[.]cost|\
            output[.]mime_type|\
            output_token_count|\
            output_tokens|\
            prompt_id|\
            reasoning_token_count|\
            request_id|\
            server[.]address|\
            service[.]name|\
            service[.]version|\
            service_tier|\
            session[.]id|\
            spanledger[.].*|\
            spring[.]ai[.]chat[.]client[.]conversation[.]id|\
            status_code|\
            success|\
            telemetry[.]sdk[.]name|\
            tenant[.]id|\
            thoughts_token_count|\
            tool_token_count|\
            traceloop[.]association[.]properties[.]projectId|\
            traceloop[.]association[.]properties[.]project_id|\
            traceloop[.]association[.]properties[.]sessionId|\
            traceloop[.]association[.]properties[.]session_id|\
            traceloop[.]association[.]properties[.]tenant|\
            traceloop[.]association[.]properties[.]tenantId|\
            traceloop[.]association[.]properties[.]tenant_id|\
            traceloop[.]association[.]properties[.]userId|\
            traceloop[.]association[.]properties[.]user_id|\
            traceloop[.]span[.]kind|\
            ttft_ms|\
            user[.]account_uuid|\
            user[.]email|\
            user[.]id|\
            vcs[.]repository[.]name\
            )$\")"
          - 'merge_maps(log.attributes, log.cache["usage"], "insert")'
          - 'set(log.attributes["ai.response.providerMetadata"], String(log.cache["ai.response.providerMetadata"])) where IsMap(log.cache["ai.response.providerMetadata"])'
          - 'set(log.attributes["embedding.invocation_parameters"], String(log.cache["embedding.invocation_parameters"])) where IsMap(log.cache["embedding.invocation_parameters"])'
          - 'set(log.attributes["error.message"], String(log.cache["error.message"])) where IsMap(log.cache["error.message"])'
          - 'set(log.attributes["gen_ai.request.structured_output_schema"], String(log.cache["gen_ai.request.structured_output_schema"])) where IsMap(log.cache["gen_ai.request.structured_output_schema"])'
          - 'set(log.attributes["hidden_params"], String(log.cache["hidden_params"])) where IsMap(log.cache["hidden_params"])'
          - 'set(log.attributes["langfuse.observation.model.parameters"], String(log.cache["langfuse.observation.model.parameters"])) where IsMap(log.cache["langfuse.observation.model.parameters"])'
          - 'set(log.attributes["llm.invocation_parameters"], String(log.cache["llm.invocation_parameters"])) where IsMap(log.cache["llm.invocation_parameters"])'
          - 'set(log.attributes["mlflow.llm.cost"], String(log.cache["mlflow.llm.cost"])) where IsMap(log.cache["mlflow.llm.cost"])'
          - 'set(log.attributes["output.value"], String(log.cache["output.value"])) where IsMap(log.cache["output.value"])'

          # An error's message may quote a prompt, and some emitters put it where the type belongs.
          - 'delete_key(log.attributes, "error.type") where IsMap(log.attributes["error.type"]) or IsList(log.attributes["error.type"])'
          - 'set(log.attributes["error.type"], "_OTHER") where IsString(log.attributes["error.type"]) and IsMatch(log.attributes["error.type"], "\\S") and not (Len(log.attributes["error.type"]) <= 100 and IsMatch(log.attributes["error.type"], "^(?:<class ''([\\w$]+(?:(?:[.-]|::|\\.<locals>\\.)[\\w$]+)*)''>|[\\w$]+(?:(?:[.-]|::|\\.<locals>\\.)[\\w$]+)*)$"))'
      - context: resource
        statements:
          # A command line may hold a prompt.
          - 'delete_key(resource.attributes, "process.command_args")'
          - 'delete_key(resource.attributes, "process.command_line")'

exporters:
  otlp_http/spanledger:
    endpoint: ${env:SPANLEDGER_URL:-http://localhost:4318}
    headers:
      Authorization: Bearer ${env:SPANLEDGER_KEY:-}
    timeout: 60s
    retry_on_failure:
      max_interval: 15s
      # Never give up: a span that is sent twice is counted once, but one that is dropped is lost money.
      max_elapsed_time: 0
    sending_queue:
      storage: file_storage/spanledger
      # In spans, and again in log records. Size it for the longest outage that you want to ride out.
      sizer: items
      queue_size: 5000000
      num_consumers: 4
      batch:
        min_size: 512
        max_size: 4096
  nop/spanledger:

service:
  extensions: [file_storage/spanledger]
  pipelines:
    # A pipeline of its own, straight from the receiver, so that no sampler or filter of yours is ahead of it.
    # It keeps every span: a call's owner is often named by an ancestor that is no model call.
    traces/spanledger:
      receivers: [otlp]
      processors: [transform/spanledger]
      exporters: [otlp_http/spanledger]
    logs/spanledger:
      receivers: [otlp]
      processors: [filter/spanledger, transform/spanledger]
      exporters: [otlp_http/spanledger]
    # Metrics are never spend. They are taken and discarded, since Gemini CLI prints an error if they are refused.
    metrics/spanledger:
      receivers: [otlp]
      exporters: [nop/spanledger]

# Sends Spanledger a copy of every trace. Paste these sections into your Collector's configuration, or pass this
# file as a second --config. Either way, service.extensions must list your own extensions as well as this one.
# It needs the contrib distribution, and a receiver named otlp.

extensions:
  file_storage/spanledger:
    # Keep it on a volume that outlives the Collector.
    directory: ${env:SPANLEDGER_QUEUE_DIR:-/var/lib/otelcol/spanledger}
    create_directory: true
    fsync: true

processors:
  transform/spanledger:
    # The log line about a statement that failed could quote a prompt.
    error_mode: silent
    trace_statements:
      - context: span
        statements:
          # Of prompts and replies, only the length is kept. If an older Collector refuses Concat or Values, delete
          # the two statements that use them: no cost depends on a length.
          - set(span.cache["input"], span.attributes)
          - keep_matching_keys(span.cache["input"], "^(gen_ai[.]prompt|llm[.]input_messages)[.].*[.](content|text)$")
          - set(span.cache["output"], span.attributes)
          - keep_matching_keys(span.cache["output"], "^(gen_ai[.]completion|llm[.]output_messages)[.].*[.](content|text)$")
          - set(span.cache["input_text"], span.attributes["langfuse.observation.input"]) where IsString(span.attributes["langfuse.observation.input"])
          - set(span.cache["input_text"], span.attributes["input.value"]) where IsString(span.attributes["input.value"])
          - set(span.cache["input_text"], Concat(Values(span.cache["input"]), "")) where Len(span.cache["input"]) > 0
          - set(span.cache["input_text"], span.attributes["gen_ai.prompt"]) where IsString(span.attributes["gen_ai.prompt"])
          - set(span.cache["input_text"], span.attributes["ai.prompt"]) where IsString(span.attributes["ai.prompt"])
          - set(span.cache["input_text"], span.attributes["ai.prompt.messages"]) where IsString(span.attributes["ai.prompt.messages"])
          - set(span.cache["input_text"], span.attributes["gen_ai.input.messages"]) where IsString(span.attributes["gen_ai.input.messages"])
          - set(span.attributes["spanledger.input_characters"], Len(Split(span.cache["input_text"], "")))
            where span.attributes["spanledger.input_characters"] == nil and span.cache["input_text"] != nil
          - set(span.cache["output_text"], span.attributes["langfuse.observation.output"]) where IsString(span.attributes["langfuse.observation.output"])
          - set(span.cache["output_text"], Concat(Values(span.cache["output"]), "")) where Len(span.cache["output"]) > 0
          - set(span.cache["output_text"], span.attributes["gen_ai.completion"]) where IsString(span.attributes["gen_ai.completion"])
          - set(span.cache["output_text"], span.attributes["ai.response.object"]) where IsString(span.attributes["ai.response.object"])
          - set(span.cache["output_text"], span.attributes["ai.response.text"]) where IsString(span.attributes["ai.response.text"])
          - set(span.cache["output_text"], span.attributes["gen_ai.output.messages"]) where IsString(span.attributes["gen_ai.output.messages"])
          - set(span.attributes["spanledger.output_characters"], Len(Split(span.cache["output_text"], "")))
            where span.attributes["spanledger.output_characters"] == nil and span.cache["output_text"] != nil

          # Some attributes hold usage or settings beside content. They are set aside, to be put back in part.
          - set(span.cache["llm"], ParseJSON(span.attributes["llm.invocation_parameters"]))
            where span.attributes["llm.invocation_parameters"] != nil
          - set(span.cache["embedding"], ParseJSON(span.attributes["embedding.invocation_parameters"]))
            where span.attributes["embedding.invocation_parameters"] != nil
          - set(span.cache["langfuse"], ParseJSON(span.attributes["langfuse.observation.model.parameters"]))
            where span.attributes["langfuse.observation.model.parameters"] != nil
          - set(span.cache["vercel"], ParseJSON(span.attributes["ai.response.providerMetadata"]))
            where span.attributes["ai.response.providerMetadata"] != nil
          - >-
            set(span.cache["reply"], ExtractPatterns(span.attributes["output.value"],
            "[{,] ?\"service_tier\": ?\"(?P<service_tier>default|standard|flex|priority|scale|batch)\""))
            where span.attributes["output.mime_type"] == "application/json"
          - >-
            set(span.cache["litellm"], ExtractPatterns(span.attributes["hidden_params"],
            "(?P<cost>\"response_cost\": ?[0-9.e-]+)")) where span.attributes["hidden_params"] != nil
          - >-
            set(span.attributes["gen_ai.output.type"], "json")
            where span.attributes["gen_ai.request.structured_output_schema"] != nil
            or IsMatch(span.attributes["llm.invocation_parameters"], "[{,] ?\"type\": ?\"json_(schema|object)\"")

          # Every attribute that Spanledger does not read is dropped, so content under a new name is dropped too.
          - "keep_matching_keys(span.attributes, \"^(\
            spanledger[.].+|\
            (tenant|user|enduser|session)[.]id|service[.]name|deployment[.]environment([.]name)?|\
            http[.]route|error[.]type|telemetry[.]sdk[.]name|\
            gen_ai[.](usage|aggregated_usage|cost)[.].+|\
            gen_ai[.](system|operation[.]name|provider[.]name|agent[.](id|name)|conversation[.]id|output[.]type)|\
            gen_ai[.]request[.](model|stream|is_stream)|gen_ai[.]response[.](model|id|time_to_first_chunk)|\
            gen_ai[.](is_streaming|application_name|environment|server[.]time_to_first_token)|\
            gen_ai[.]client[.]operation[.]time_to_first_chunk|\
            (gen_ai[.])?((openai|anthropic)[.])?(request|response)[.]service_tier|anthropic[.]usage[.].+|\
            openinference[.]span[.]kind|output[.]mime_type|agent[._]name|operation[.]cost|\
            ((llm|llm[.]request|llm[.]response|embedding)[.])?model_name|\
            llm[.](token_count|usage|cost)[.].+|llm[.](provider|system|user|is_streaming|request[.]type)|\
            traceloop[.]span[.]kind|\
            ai[.](usage[.].+|operationId|model[.](id|provider)|telemetry[.]functionId|toolCall[.]name)|\
            ai[.](response[.](id|model)|(response|stream)[.]msToFirstChunk|request[.]headers[.]user-agent)|\
            langfuse[.](user[.]id|session[.]id|environment)|\
            langfuse[.]observation[.](type|level|model([.]name)?|(usage|cost)_details|completion_start_time)|\
            langfuse[.]observation[.]metadata[.](ls_provider|service_tier)|\
            (traceloop[.]association[.]properties|ai[.]telemetry[.]metadata|ai[.]settings[.]context|\
            langfuse[.](observation|trace)[.]metadata)[.](tenant|(tenant|project|user|session)(_id|Id))|\
            litellm[.](cost[.].+|call_id|cache_hit|end_user[.]id|request[.]streaming)|\
            metadata[.](usage_object|user_api_key_(alias|user_id|end_user_id|project_id|project_alias))\
            )$\")"

          - keep_keys(span.cache["llm"], ["model", "service_tier", "stream"]) where IsMap(span.cache["llm"])
          - set(span.attributes["llm.invocation_parameters"], String(span.cache["llm"])) where IsMap(span.cache["llm"])
          - keep_keys(span.cache["embedding"], ["model"]) where IsMap(span.cache["embedding"])
          - set(span.attributes["embedding.invocation_parameters"], String(span.cache["embedding"]))
            where IsMap(span.cache["embedding"])
          - keep_keys(span.cache["langfuse"], ["service_tier", "stream"]) where IsMap(span.cache["langfuse"])
          - set(span.attributes["langfuse.observation.model.parameters"], String(span.cache["langfuse"]))
            where IsMap(span.cache["langfuse"])
          - set(span.attributes["output.value"], String(span.cache["reply"])) where IsMap(span.cache["reply"])
          - set(span.attributes["hidden_params"], "") where IsMap(span.cache["litellm"])
          - set(span.attributes["hidden_params"], span.cache["litellm"]["cost"])
            where IsMap(span.cache["litellm"]) and span.cache["litellm"]["cost"] != nil
          - set(span.status.message, "")
          - set(span.attributes["error.type"], "_OTHER") where IsMatch(span.attributes["error.type"], "^[^<]* ")

          # The Vercel AI SDK's provider metadata may hold reasoning and log probabilities. Its counts are kept.
          - >-
            keep_keys(span.cache["vercel"],
            ["anthropic", "azure", "bedrock", "gateway", "google", "openai", "openrouter", "vertex"])
            where IsMap(span.cache["vercel"])
          - keep_keys(span.cache["vercel"]["anthropic"], ["usage", "cacheReadInputTokens", "cacheCreationInputTokens"])
            where IsMap(span.cache["vercel"]) and IsMap(span.cache["vercel"]["anthropic"])
          - keep_keys(span.cache["vercel"]["azure"], ["serviceTier", "cachedPromptTokens", "reasoningTokens"])
            where IsMap(span.cache["vercel"]) and IsMap(span.cache["vercel"]["azure"])
          - keep_keys(span.cache["vercel"]["bedrock"], ["usage"])
            where IsMap(span.cache["vercel"]) and IsMap(span.cache["vercel"]["bedrock"])
          - keep_keys(span.cache["vercel"]["gateway"], ["cost"])
            where IsMap(span.cache["vercel"]) and IsMap(span.cache["vercel"]["gateway"])
          - keep_keys(span.cache["vercel"]["google"], ["usageMetadata"])
            where IsMap(span.cache["vercel"]) and IsMap(span.cache["vercel"]["google"])
          - keep_keys(span.cache["vercel"]["openai"], ["serviceTier", "cachedPromptTokens", "reasoningTokens"])
            where IsMap(span.cache["vercel"]) and IsMap(span.cache["vercel"]["openai"])
          - keep_keys(span.cache["vercel"]["openrouter"], ["usage"])
            where IsMap(span.cache["vercel"]) and IsMap(span.cache["vercel"]["openrouter"])
          - keep_keys(span.cache["vercel"]["vertex"], ["usageMetadata"])
            where IsMap(span.cache["vercel"]) and IsMap(span.cache["vercel"]["vertex"])
          - set(span.attributes["ai.response.providerMetadata"], String(span.cache["vercel"]))
            where IsMap(span.cache["vercel"])

      # Events tell the time of the first token and the type of an error.
      - context: spanevent
        statements:
          - keep_keys(spanevent.attributes, ["exception.type"])
          - set(spanevent.name, "event") where not IsMatch(spanevent.name, "^([A-Za-z0-9_.]+|First Token Stream Event)$")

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
      # In spans. Size it for the longest outage that you want to ride out.
      sizer: items
      queue_size: 5000000
      num_consumers: 4
      batch:
        min_size: 512
        max_size: 4096

service:
  extensions: [file_storage/spanledger]
  pipelines:
    # A pipeline of its own, straight from the receiver, so that no sampler or filter of yours is ahead of it.
    # It keeps every span: a call's owner is often named by an ancestor that is no model call.
    traces/spanledger:
      receivers: [otlp]
      processors: [transform/spanledger]
      exporters: [otlp_http/spanledger]

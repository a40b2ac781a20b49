/**
 * The ways in which English can put one question differently. Each entry rewrites a text of lower-case words and
 * signs with one space between them. Add one only if it can never change the answer, and try it on the tuning data
 * of bench/cache.bench.ts.
 */
type Rewrite = readonly [RegExp, string];

/** Matches whole words only. */
const words = (pattern: string, replacement: string): Rewrite => [
  new RegExp(`(?<![^ ])(?:${pattern})(?![^ ])`, "g"),
  replacement,
];

const ASKS = "what|which|who|where|when|why|how";

const SPELLINGS = [
  words("can'?t|cannot", "can not"),
  words("won't", "will not"),
  words("(do|does|did|is|are|was|were|has|have|had|could|should|would)n'?t", "$1 not"),
  words("(do|does|did|is|are|was|can|will) not (i|we|you|it|they|he|she)", "$1 $2 not"),
  words("i'?m", "i am"),
  words("(what|where|how|who)'?s", "$1 is"),
  words("(when|why|it|that|there)'s", "$1 is"),
  words("(\\w+)'re", "$1 are"),
  words("(\\w+)'ve", "$1 have"),
  words("(\\w+)'ll", "$1 will"),
  words("(i|we)'d like", "$1 would like"),
  words("pls|plz", "please"),
  words("e - mail", "email"),
];

const GREETING = "(?:hi|hello|hey)(?: there)?|good (?:morning|afternoon|evening)";
const THANKS = "(?:many )?thanks(?: a lot| in advance)?|thank you(?: very much| so much| in advance)?|cheers";

/** A courtesy has to stand apart, as "how do I say thank you" asks about one. */
const COURTESIES = [
  words(`^(?:${GREETING})(?:(?: [,.!])+|(?= (?:${ASKS}|can|do|is|i) ))`, ""),
  words("^(?:sorry|excuse me|(?:a )?quick question) [,.!:] (.+)", "$1"),
  words(`[,.?!] (?:${THANKS})(?: [.!])*$`, ""),
  words(
    "^please(?: ,)?|(?<=(?:can|could|would) (?:you|i) )please|(?<!say |word |for |to )(?:, )?please(?= ?[.?! ]*$)",
    "",
  ),
];

const OPENINGS = [
  words(
    "^(?:(?:can|could|would) (?:you|someone|anyone) (?:tell me|explain|let me know)|tell me|explain|" +
      `i (?:want|need|would like) to know|i (?:wonder|was wondering)|do you know)(?: ,)? (${ASKS})`,
    "$1",
  ),
  words("^(?:can|could|would) you tell me (the|your)", "what is $1"),
  words(
    "^(?:is it possible(?: for me)? to|is there (?:a|any) way (?:to|i can)|am i (?:able|allowed) to|may i|could i)",
    "can i",
  ),
  words("^(?:could|would) you(?! be| have| rather| like)", "can you"),
  words("(i|we) would like", "$1 want"),
  words("^(?:how (?:do|can|could|should|would) i|how (?:do|does|can) one|how to|how i can)", "how do i"),
  words("^where (?:do i|can i|i can|to)", "where do i"),
  words("^which(?! one| of)", "what"),
  words("^what are some(?: of)?", "what are"),
  words(`^(${ASKS})( is| are)? exactly`, "$1$2"),
  words("^what time (do|does|did|will)", "when $1"),
  words("^how much (?:does|do) (.+) cost(?= ?[.?! ]*$)", "how much is $1"),
  words("^what (?:is|are) the (?:price|cost) of", "how much is"),
  words("^what (?:does|do) (.+) cost(?= ?[.?! ]*$)", "how much is $1"),
];

const SAME_MEANINGS = [
  words("(do|does) (i|we|you) have to", "$1 $2 need to"),
  words("did (i|we) get (\\w+ed)", "was $1 $2"),
  words("(?<!not )(?:really|actually)", ""),
  // Asked of a firm, these are its own.
  words("your(?= (?:\\w+ ){0,2}(?:policy|hours|prices|fees|terms|options|methods)(?![^ ]))", "the"),
  words("get in touch with", "contact"),
  words("(?:sign|log) in|login", "login"),
  words("(?:sign|log) out|logout", "logout"),
  words("(?<=(?:i|to) )purchase", "buy"),
  words("closest", "nearest"),
  words("(policy|warranty|guarantee|rules?|limit|information) (?:on|about|regarding)", "$1 for"),
  words("(pay) by(?= (?:\\w+ )?(?:card|cash|cheque|check|transfer|paypal))", "$1 with"),
  words("([\\w-]+)'s (\\w+)(?= ?(?:is )?[.?! ]*$)", "$2 of $1"),
  // A condition or a time that is put first means the same at the end.
  words(`^((?:if|on|in|at|during) [^,.?!]+) , ((?:${ASKS}|can|do|does|is|are|will) [^,.?!]+?)(?: [.?!])*$`, "$2 $1"),
  ..."zero one two three four five six seven eight nine ten eleven twelve"
    .split(" ")
    .map((name, number) => words(name, String(number))),
];

const REWRITES = [...SPELLINGS, ...COURTESIES, ...OPENINGS, ...SAME_MEANINGS];

export const rephrased = (text: string): string =>
  REWRITES.reduce(
    (sofar, [pattern, replacement]) => sofar.replace(pattern, replacement).replace(/ +/g, " ").trim(),
    text,
  );

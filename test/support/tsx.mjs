// Imported by its URL, so that a child process finds tsx from any working directory.
import "tsx";

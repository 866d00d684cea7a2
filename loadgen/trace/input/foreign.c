#include "loadgen/trace/input/foreign.h"

static const struct {
    const char *magic, *kind, *remedy;
} kinds[] = {
    {"PAR1", "a Parquet file",
     "convert it to CSV, as with duckdb -c \"COPY (FROM 'FILE') TO 'trace.csv'\""},
    {"ORC", "an ORC file", "convert it to JSON lines, as with orc-contents FILE"},
    {"Obj\x01", "an Avro file", "convert it to JSON lines, as with avro-tools tojson FILE"},
    {"ARROW1", "an Arrow or Feather file", "convert it to CSV, as with pyarrow.csv.write_csv()"},
    {"SQLite format 3", "an SQLite database",
     "convert it to CSV, as with sqlite3 -header -csv FILE 'SELECT * FROM requests'"},
    {"\xd0\xcf\x11\xe0", "a spreadsheet", "save it as CSV"},
    {"LPKSHHRH", "a systemd journal", "convert it with journalctl --file FILE -o cat"},
    {"7z\xbc\xaf", "a 7-Zip archive", "unpack it with 7z x FILE"},
    {"Rar!\x1a", "a RAR archive", "unpack it with unrar x FILE"},
#define CAPTURE \
    "a packet capture", "convert it with tshark -r FILE -Y http.request -T fields -e " \
                        "http.request.full_uri"
    {"\xd4\xc3\xb2\xa1", CAPTURE},
    {"\xa1\xb2\xc3\xd4", CAPTURE},
    {"\x4d\x3c\xb2\xa1", CAPTURE},
    {"\x0a\x0d\x0d\x0a", CAPTURE},
};

bool check_not_foreign(struct span head, struct error *error)
{
    /* Text could begin with the same letters, but has no zero byte. */
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (span_starts(head, kinds[i].magic) && span_has(head, '\0'))
            return FAIL(error, "this is %s, which no trace.format reads: %s", kinds[i].kind,
                        kinds[i].remedy);
    return true;
}

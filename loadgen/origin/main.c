#include "loadgen/origin/server.h"

int main(int argc, char **argv)
{
    return origin_main(argc, argv);
}

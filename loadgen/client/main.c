#include "loadgen/client/generator.h"

int main(int argc, char **argv)
{
    return generator_main(argc, argv);
}

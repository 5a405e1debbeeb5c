// 2SRK trials in float32 on every core, with a table of correlations: the limit for a CPU.
// Usage: trials FOLDER ROWS COLS TRIALS ITERATIONS RECORD_EVERY
#include <math.h>
#include <omp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double *read_doubles(const char *folder, const char *name, size_t count) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *file = fopen(path, "rb");
  double *values = malloc(count * sizeof *values);
  if (!file || fread(values, sizeof *values, count, file) != count) exit(1);
  fclose(file);
  return values;
}

static uint32_t below(uint64_t *state, uint32_t bound) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return (*state >> 32) * bound >> 32;
}

static inline float dot(const float *a, const float *b, int stride) {
  float sum = 0;
  for (int j = 0; j < stride; j++) sum += a[j] * b[j];
  return sum;
}

int main(int argc, char **argv) {
  if (argc != 7) return 2;
  const int m = atoi(argv[2]), n = atoi(argv[3]), stride = (n + 15) / 16 * 16;
  const int trials = atoi(argv[4]), iterations = atoi(argv[5]), every = atoi(argv[6]);
  const double *data = read_doubles(argv[1], "data", (size_t)m * n);
  const double *b = read_doubles(argv[1], "b", m), *solution = read_doubles(argv[1], "solution", n);
  float *rows = aligned_alloc(64, sizeof(float) * m * stride), *rhs = malloc(sizeof(float) * m);
  float *table = malloc(sizeof(float) * m * m);
  float *history = malloc(sizeof(float) * trials * (iterations / every));
  double size = 0;
  for (int j = 0; j < n; j++) size += solution[j] * solution[j];

  while (getchar() != EOF) {
    const double start = omp_get_wtime();
    memset(rows, 0, sizeof(float) * m * stride);
    for (int i = 0; i < m; i++) {
      double square = 0;
      for (int j = 0; j < n; j++) square += data[i * n + j] * data[i * n + j];
      for (int j = 0; j < n; j++) rows[i * stride + j] = data[i * n + j] / sqrt(square);
      rhs[i] = b[i] / sqrt(square);
      for (int k = 0; k < i; k++) table[i * m + k] = table[k * m + i] = dot(rows + i * stride, rows + k * stride, stride);
    }
    double total = 0;
#pragma omp parallel for reduction(+ : total)
    for (int trial = 0; trial < trials; trial++) {
      _Alignas(64) float x[stride];
      memset(x, 0, sizeof x);
      uint64_t state = 0x9e3779b97f4a7c15u * (trial + 1);
      float *records = history + trial * (iterations / every);
      for (int record = 0; record < iterations / every; record++) {
        for (int step = 0; step < every; step++) {
          const uint32_t r = below(&state, m), other = below(&state, m - 1), s = other + (other >= r);
          const float *first = rows + r * stride, *second = rows + s * stride, mu = table[r * m + s];
          float er = rhs[r], es = rhs[s];
          for (int j = 0; j < stride; j++) er -= first[j] * x[j], es -= second[j] * x[j];
          const float inverse = 1 / (1 - mu * mu), cr = (er - mu * es) * inverse, cs = (es - mu * er) * inverse;
          for (int j = 0; j < stride; j++) x[j] += cr * first[j] + cs * second[j];
        }
        double square = 0;
        for (int j = 0; j < n; j++) square += (x[j] - solution[j]) * (x[j] - solution[j]);
        records[record] = sqrt(square / size);
      }
      total += records[iterations / every - 1];
    }
    printf("{\"milliseconds\": %f, \"error\": %e}\n", 1000 * (omp_get_wtime() - start), total / trials);
    fflush(stdout);
  }
}

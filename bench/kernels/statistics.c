// Compiles a compute shader from a file of SPIR-V, and prints the driver's statistics as lines of "name=value".
#include <stdio.h>
#include <stdlib.h>
#include <vulkan/vulkan.h>

#define TRY(call) if ((call) != VK_SUCCESS) { fprintf(stderr, "%s failed\n", #call); return 1; }
#define TYPE(name) .sType = VK_STRUCTURE_TYPE_##name

enum { MOST_WORDS = 1 << 20, SETS = 4, MOST_BINDINGS = 32, MOST_STATISTICS = 64 };
// From the SPIR-V specification.
enum { HEADER_WORDS = 5, OP_ENTRY_POINT = 15, OP_VARIABLE = 59, OP_DECORATE = 71, BINDING = 33, DESCRIPTOR_SET = 34 };
enum { IMAGE = 0, UNIFORM = 2, STORAGE = 12 };

static uint32_t words[MOST_WORDS], set_of[MOST_WORDS], binding_of[MOST_WORDS], counts[SETS];
static VkDescriptorSetLayoutBinding bindings[SETS][MOST_BINDINGS];

// Fills in the bindings, and gives the name of the entry point.
static const char *reflect(size_t length) {
  const char *entry = NULL;
  for (uint32_t *op = words + HEADER_WORDS; op < words + length; op += op[0] >> 16) {
    uint32_t code = op[0] & 0xffff;
    if (code == OP_ENTRY_POINT) entry = (const char *)(op + 3);
    if (code == OP_DECORATE && op[2] == BINDING) binding_of[op[1]] = op[3];
    if (code == OP_DECORATE && op[2] == DESCRIPTOR_SET) set_of[op[1]] = op[3];
    if (code != OP_VARIABLE || (op[3] != IMAGE && op[3] != UNIFORM && op[3] != STORAGE)) continue;
    VkDescriptorType type = op[3] == IMAGE     ? VK_DESCRIPTOR_TYPE_STORAGE_IMAGE
                            : op[3] == UNIFORM ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
                                               : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    uint32_t set = set_of[op[2]];
    bindings[set][counts[set]++] = (VkDescriptorSetLayoutBinding){binding_of[op[2]], type, 1, VK_SHADER_STAGE_COMPUTE_BIT};
  }
  return entry;
}

int main(int count, char **arguments) {
  FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
  if (!file) return 2;
  size_t length = fread(words, 4, MOST_WORDS, file);
  const char *entry = reflect(length), *extension = VK_KHR_PIPELINE_EXECUTABLE_PROPERTIES_EXTENSION_NAME;

  VkInstance instance;
  VkApplicationInfo application = {TYPE(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_3};
  TRY(vkCreateInstance(&(VkInstanceCreateInfo){TYPE(INSTANCE_CREATE_INFO), .pApplicationInfo = &application}, NULL, &instance));
  VkPhysicalDevice gpu;
  TRY(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &gpu));
  VkDevice device;
  VkDeviceQueueCreateInfo queue = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, .pQueuePriorities = &(float){1}};
  VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR feature = {
      TYPE(PHYSICAL_DEVICE_PIPELINE_EXECUTABLE_PROPERTIES_FEATURES_KHR), .pipelineExecutableInfo = VK_TRUE};
  VkDeviceCreateInfo wanted = {TYPE(DEVICE_CREATE_INFO), .pNext = &feature, .queueCreateInfoCount = 1,
                               .pQueueCreateInfos = &queue, .enabledExtensionCount = 1, .ppEnabledExtensionNames = &extension};
  TRY(vkCreateDevice(gpu, &wanted, NULL, &device));

  // Every set needs a layout, even one that the shader skips.
  VkDescriptorSetLayout sets[SETS];
  for (int i = 0; i < SETS; i++) {
    VkDescriptorSetLayoutCreateInfo set = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), .bindingCount = counts[i], .pBindings = bindings[i]};
    TRY(vkCreateDescriptorSetLayout(device, &set, NULL, &sets[i]));
  }
  VkPipelineLayoutCreateInfo layout = {TYPE(PIPELINE_LAYOUT_CREATE_INFO), .setLayoutCount = SETS, .pSetLayouts = sets,
                                       .pushConstantRangeCount = 1,
                                       .pPushConstantRanges = &(VkPushConstantRange){VK_SHADER_STAGE_COMPUTE_BIT, 0, 128}};
  VkComputePipelineCreateInfo compute = {
      TYPE(COMPUTE_PIPELINE_CREATE_INFO), .flags = VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR,
      .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = entry}};
  TRY(vkCreatePipelineLayout(device, &layout, NULL, &compute.layout));
  VkShaderModuleCreateInfo module = {TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = 4 * length, .pCode = words};
  TRY(vkCreateShaderModule(device, &module, NULL, &compute.stage.module));
  VkPipelineExecutableInfoKHR executable = {TYPE(PIPELINE_EXECUTABLE_INFO_KHR)};
  TRY(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &compute, NULL, &executable.pipeline));

  uint32_t found = MOST_STATISTICS;
  VkPipelineExecutableStatisticKHR statistics[MOST_STATISTICS];
  for (uint32_t i = 0; i < found; i++) statistics[i] = (VkPipelineExecutableStatisticKHR){TYPE(PIPELINE_EXECUTABLE_STATISTIC_KHR)};
  PFN_vkGetPipelineExecutableStatisticsKHR get = (void *)vkGetDeviceProcAddr(device, "vkGetPipelineExecutableStatisticsKHR");
  TRY(get(device, &executable, &found, statistics));
  for (uint32_t i = 0; i < found; i++) printf("%s=%lu\n", statistics[i].name, statistics[i].value.u64);
}
